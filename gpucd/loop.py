"""The one loop that runs any method: seeds, stopping, progress, history and checkpoints."""

import contextlib
import secrets
import signal
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gpucd.backends import Backend, open_backend
from gpucd.backends.null_model import share_of_ties
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.io.given import as_grouping, as_partitions
from gpucd.io.sizes import as_sizes
from gpucd.judging.significance import CLOUD
from gpucd.methods import Method, Run
from gpucd.objectives import AnyObjective
from gpucd.qualities import Quality
from gpucd.qualities.named import qualities_among, resolve
from gpucd.results.attaching import attached
from gpucd.results.front import Findings
from gpucd.results.result import Front, Result
from gpucd.runtime import checks, clock, parallel
from gpucd.runtime.progress import bar
from gpucd.runtime.stopping import Stop
from gpucd.storage.checkpoint import Checkpoint, Position, graph_meant

Callback = Callable[[dict[str, float]], Any]

_CLOSE_CALL = "a close call: the scales of {:,.0f} and {:,.0f} communities are level, so another seed may pick either"
_ALWAYS_FITS = 2**26  # bytes


class Conditions(NamedTuple):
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


def run_once(graph: Graph, chosen: Method, seed: int | None, conditions: Conditions) -> tuple[Result, int]:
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
    method = (method.replaced(**read) if read else method).fitted_to(graph)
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
    each = (needed - method.replaced(population=2).peak_bytes(graph)) / max(1, method.population - 2)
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
