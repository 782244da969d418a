"""The one loop that runs any method: seeds, stopping, progress, history and checkpoints."""

import contextlib
import dataclasses
import logging
import secrets
import signal
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from gpucd import methods
from gpucd.backends import Backend, open_backend
from gpucd.backends.null_model import share_of_ties
from gpucd.errors import InputError, Interrupted
from gpucd.graph import Graph
from gpucd.graph.kind import KindRequest
from gpucd.io.given import as_grouping, as_partitions
from gpucd.io.graphs import as_graph
from gpucd.io.sizes import as_sizes
from gpucd.judging.significance import CLOUD
from gpucd.methods import Method, Run
from gpucd.objectives import AnyObjective
from gpucd.qualities import Quality
from gpucd.qualities.named import qualities_among, resolve
from gpucd.results.front import Findings
from gpucd.results.result import Front, Result, attached
from gpucd.runtime import checks, clock, parallel, randomness
from gpucd.runtime.progress import bar
from gpucd.runtime.stopping import Stop
from gpucd.storage.checkpoint import Checkpoint, Position, graph_meant

if TYPE_CHECKING:
    from gpucd.features.fusion import Fusion

__all__ = ["detect"]

Callback = Callable[[dict[str, float]], Any]

_log = logging.getLogger("gpucd")
_CLOSE_CALL = "a close call: the scales of {:,.0f} and {:,.0f} communities are level, so another seed may pick either"
_ALWAYS_FITS = 2**26  # bytes


def detect(
    graph: Any,
    method: Any = "memetic",
    *,
    seed: int | None = None,
    features: Any = None,
    feature_weight: float | None = None,
    runs: int | None = None,
    backend: str = "auto",
    weight: Any = "weight",
    time_limit: float | None = None,
    evaluations: int | None = None,
    checkpoint: Any = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    device: int | None = None,
    threads: int | None = None,
    client: Any = None,
    **parameters: Any,
) -> Result:
    """Find communities.

    Parameters
    ----------
    graph
        Anything that `Graph` or `read_graph` accepts.
    method : str or Method
        One of ``gpucd.methods.NAMES``, or a method of your own.
    seed : int, optional
        By default one is drawn, and recorded in the result.
    features : optional
        What is known of each node: a dense or sparse matrix, a table, names of attributes, or a key of an AnnData.
        gpucd decides how much they count, and says so in the result's ``remarks``. See docs/features.md.
    feature_weight : float, optional
        Decides that instead: from 0 for the edges alone to 1 for the features alone.
    runs : int, optional
        Search so many times and return their consensus, with each community's ``stability``.
    backend : {"auto", "cuda", "cpu", "numpy"}
    weight : str, None or array
        As for `Graph`. None ignores weights.
    time_limit : float, optional
        Seconds, not counting first-time compilation. The step under way is finished or cut short.
    evaluations : int, optional
        A budget: the search ends before a generation that would score or make more partitions in all. It goes on
        until then, unless ``generations`` is given too. The first population is made whatever the budget.
    checkpoint : path, optional
        A file that keeps the state. The same call resumes from it, on any backend.
    callback : callable, optional
        Receives each generation's history record. A true return value stops the search.
    progress : bool, optional
        Whether to show a bar. By default it shows in terminals and notebooks.
    device : int, optional
        The GPU to use.
    threads : int, optional
        A cap on the threads. It does not change the result.
    client : dask.distributed.Client, optional
        Its workers make the individuals of ``memetic``, or of ``leiden`` with a population. `backend` and `threads`,
        by default 1, are then each worker's. It does not change the result.
    **parameters
        The method's own, such as ``population``, ``generations``, ``objective`` or ``n_communities``. And the
        graph's kind, as for `Graph`: ``directed``, ``bipartite``, ``signed``, ``layer``, ``coupling``, ``omega`` and
        ``layer_weights``.

    Raises
    ------
    Interrupted
        On Ctrl-C or SIGTERM. Its ``result`` is the best so far.

    Examples
    --------
    >>> triangles = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)]
    >>> detect(triangles, objective="modularity", seed=0).communities
    [{0, 1, 2}, {3, 4, 5}]
    """
    own = getattr(method, "__dataclass_fields__", ())  # a user's method may have a parameter of such a name
    kind = {name: parameters.pop(name) for name in KindRequest._fields if name in parameters and name not in own}
    later = {"client": client, "evaluations": evaluations, "runs": runs, "features": features}
    later["feature_weight"] = feature_weight
    parameters |= {name: value for name, value in later.items() if name in own and value is not None}
    client, evaluations, runs, features, feature_weight = (None if name in own else later[name] for name in later)

    chosen = methods.create(method, parameters)
    evaluations = None if evaluations is None else checks.integer("evaluations", evaluations, 1)
    if evaluations and "generations" not in parameters and not isinstance(method, Method):
        chosen = chosen.for_budget(evaluations)
    seed = None if seed is None else checks.integer("seed", seed, 0)
    time_limit = None if time_limit is None else checks.real("time_limit", time_limit, 0)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    if runs is not None and checks.integer("runs", runs, 2) and checkpoint is not None:
        raise InputError("a checkpoint holds one run, so it cannot go with runs")
    if feature_weight is not None and features is None:
        raise InputError("feature_weight needs features")
    conditions = _Conditions(backend, device, threads, client, time_limit, evaluations, checkpoint, callback, progress)

    data, graph = graph, as_graph(graph, weight, threads, **kind)
    fusion = None if features is None else _fusion(graph, data, features, feature_weight, threads)
    searched = fusion.graph if fusion else graph
    result, signal_number = (
        _once(searched, chosen, seed, conditions) if runs is None else _often(searched, chosen, seed, conditions, runs)
    )
    if fusion:
        result = fusion.applied(result, graph, resolve(chosen.goals))
    if result.significant is False:
        _log.warning("these communities are no better than a random graph with the same degrees would give")
    if CLOUD in result.remarks:
        _log.warning(CLOUD)
    if signal_number:
        raise Interrupted(result, signal_number)
    return result


class _Conditions(NamedTuple):
    """The arguments of `detect` that say where and for how long a search runs."""

    backend: str
    device: int | None = None
    threads: int | None = None
    client: Any = None
    time_limit: float | None = None
    evaluations: int | None = None
    checkpoint: Any = None
    callback: Callback | None = None
    progress: bool | None = False


def _fusion(graph: Graph, data: Any, features: Any, weight: float | None, threads: int | None) -> "Fusion":
    from gpucd.features import fusion, given

    def search(graph: Graph) -> Result:
        result, signal_number = _once(graph, methods.create("memetic", {}), 0, _Conditions("cpu", threads=threads))
        if signal_number:  # the search that the user asked for has not begun
            raise KeyboardInterrupt
        return result

    graph.kind.refuse("features=")
    weight = None if weight is None else checks.real("feature_weight", weight, 0, 1)
    matrix = given.as_matrix(given.of_anndata(data, features), graph)
    found = fusion.fusion(graph, matrix, weight, parallel.thread_count(threads), search)
    if weight is None:
        _log.warning("%s", found.remark)
    return found


def _often(graph: Graph, method: Method, seed: int | None, conditions: _Conditions, runs: int) -> tuple[Result, int]:
    """The consensus of several runs, which share the time and the budget. A signal leaves out the rest."""
    from gpucd.results.consensus import consensus

    seed = secrets.randbits(32) if seed is None else seed
    each = conditions._replace(
        time_limit=conditions.time_limit and conditions.time_limit / runs,
        evaluations=conditions.evaluations and max(1, conditions.evaluations // runs),
    )
    results, signal_number = list[Result](), 0
    while len(results) < runs and not signal_number:
        try:
            result, signal_number = _once(graph, method, randomness.make_key(seed, len(results), "run"), each)
        except KeyboardInterrupt:  # between two runs
            if not results:
                raise
            signal_number = signal.SIGINT
        else:
            results.append(result)
    found = consensus(
        results[:-1] if results[1:] and results[-1].stop_reason == "signal" else results, graph, resolve(method.goals)
    )
    reason = "signal" if signal_number else found.stop_reason
    return dataclasses.replace(
        found, seed=seed, parameters=found.parameters | {"runs": runs}, stop_reason=reason
    ), signal_number


def _once(graph: Graph, chosen: Method, seed: int | None, conditions: _Conditions) -> tuple[Result, int]:
    """One search, and the signal that ended it, or 0."""
    backend, device, threads, client, time_limit, evaluations, checkpoint, callback, progress = conditions
    here = backend
    if client is not None:
        from gpucd.workers.team import Team, own_backend

        here = own_backend(client, chosen, backend, device)
    job = chosen.workload(graph)._replace(time_limit=time_limit)
    engine = open_backend(graph_meant(checkpoint, graph), here, device, threads, job)
    chosen = for_graph(chosen, engine.graph)
    started = clock.now()
    with engine.scope(), Stop(time_limit) as stop:
        _check_memory(chosen, engine)
        limits = parallel.thread_count(threads), time_limit is not None, stop.poll
        run = Run(engine, secrets.randbits(32) if seed is None else seed, chosen.objective_settings, *limits)
        saved = None if checkpoint is None else Checkpoint(checkpoint, chosen, run, seed is not None)
        team = None if client is None else Team(client, chosen, run, backend, threads)
        with team.at_work() if team else contextlib.nullcontext():
            position, reason = _evolve(chosen, run, stop, saved, callback, progress, evaluations)
        front, findings, remarks = _scored_front(chosen, run, position.state)
    run.release()
    result = Result(
        front=front,
        index=findings.scales[0],
        findings=findings,
        remarks=remarks,
        method=chosen.name,
        parameters=chosen.json_parameters(engine.graph),
        seed=run.seed,
        backend="+".join(sorted(team.backends)) if team and team.backends else engine.name,
        history=position.history,
        evaluations=position.evaluations,
        stop_reason=reason,
        seconds=clock.now() - started,
        given={name: array for name in chosen.node_parameters if (array := getattr(chosen, name)) is not None},
        **Result.about(engine.graph),
    )
    if engine.graph is not graph:
        result = attached(result, graph, str(checkpoint))
    return result, stop.signal or 0


def for_graph(method: Method, graph: Graph) -> Method:
    """The method with its partitions read as label matrices, once it is sure to suit the graph."""
    readers: dict[str, Any] = dict.fromkeys(method.partition_parameters, as_partitions)
    readers |= dict.fromkeys(method.grouping_parameters, as_grouping) | dict.fromkeys(method.size_parameters, as_sizes)
    given = {name: value for name in readers if (value := getattr(method, name)) is not None}
    read: dict[str, Any] = {name: readers[name](value, graph) for name, value in given.items()}
    method = (dataclasses.replace(method, **read) if read else method).fitted_to(graph)
    method.check(graph)
    return method


def _check_memory(method: Method, backend: Backend) -> None:
    needed = method.peak_bytes(backend.graph)
    if needed > _ALWAYS_FITS and needed > (free := method.free_bytes(backend)):
        raise InputError(
            f"{method.name} with population={method.population:,} on {backend.graph.n_nodes:,} nodes needs "
            f"about {checks.size_text(needed)} of memory, but {checks.size_text(free)} is free; "
            f"lower {method.memory_levers}{_fitting(method, backend.graph, free)}"
        )


def _fitting(method: Method, graph: Graph, free: int) -> str:
    """Memory grows with the population in a straight line."""
    needed = method.peak_bytes(graph)
    each = (needed - dataclasses.replace(method, population=2).peak_bytes(graph)) / max(1, method.population - 2)
    most = int(method.population - (needed - free) / each) if each > 0 else 0
    return f" (population={most:,} would fit)" if most >= 2 else ""


def _evolve(
    method: Method,
    run: Run,
    stop: Stop,
    saved: Checkpoint | None,
    callback: Callback | None,
    show: bool | None,
    budget: int | None,
) -> tuple[Position, str]:
    """Run generations until there is a reason to stop."""
    resumed = saved.position if saved else None
    whole = None  # the latest position that an unbroken run would pass through too
    reason = None
    done = len(resumed.history) if resumed else 0
    with bar(show, method.name, "generations", method.planned_generations, done) as advance:
        run.report = lambda remark: advance(remark, 0)
        position = resumed or Position(method.start(run), [], run.evaluations, run.evaluations)
        run.generation, run.evaluations = done, position.evaluations
        try:
            while True:
                if not stop.cut_short:
                    whole = position
                    reason = reason or method.reason_to_end(run, position.state)
                if budget and position.evaluations + position.last_evaluations > budget:
                    reason = reason or "evaluations"
                if saved and whole:
                    saved.save(whole)
                if reason := reason or stop.reason:
                    break
                run.generation += 1
                state = method.step(run, position.state)
                best = method.history_record(state)
                history = [*position.history, {"generation": run.generation} | best]
                position = Position(state, history, run.evaluations, run.evaluations - position.evaluations)
                advance(", ".join(f"{name} {value:.6g}" for name, value in best.items()))
                if callback and callback(dict(position.history[-1])):
                    reason = "callback"
        except KeyboardInterrupt:
            if stop.signal:
                raise
            stop.note(signal.SIGINT)
            reason = "signal"
    if saved and whole:
        saved.save(whole, force=True)
    return position, reason


def _scored_front(method: Method, run: Run, state: Any) -> tuple[Front, Findings, tuple[str, ...]]:
    """The distinct partitions from coarse to fine with every score, which of them stand out, and any doubts."""
    outcome, verdict, goals = method.finish(run, state), method.verdict(run, state), resolve(method.goals)
    size = len(outcome.labels)
    made_by: Sequence[Quality | None] = method.made_by(run, state) or [_only_quality(goals, run)] * size
    front, place = Front.scored(run.backend, outcome.labels, goals, run.settings, outcome.chosen % size, made_by)
    chosen = place[outcome.chosen % size]
    ties = share_of_ties(run.graph)
    if verdict is None:
        return front, Findings.of(front, chosen, ties=ties), ()
    rival = None if verdict.rival is None else place[verdict.rival]
    findings, remarks = Findings.of(front, chosen, place[verdict.supported], verdict.significant, ties, rival), []
    if rival in findings.scales[1:]:
        counts = front.scores["n_communities"][[chosen, rival]]
        remarks.append(_CLOSE_CALL.format(*counts))
    if verdict.may_be_cloud:
        remarks.append(CLOUD)
    return front, findings, tuple(remarks)


def _only_quality(goals: Sequence[AnyObjective], run: Run) -> Quality | None:
    """What a method has maximised, if that is one quality and nothing else."""
    qualities = qualities_among(goals)
    if len(goals) != 1 or not qualities:
        return None
    quality = qualities[0].of(run.settings)
    return quality.at(quality.resolution_on(run.graph))
