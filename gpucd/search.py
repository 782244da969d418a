"""`detect`: its arguments, and the searches that features or a consensus need."""

import dataclasses
import logging
import secrets
import signal
from typing import TYPE_CHECKING, Any

from gpucd import methods
from gpucd.errors import InputError, Interrupted
from gpucd.graph import Graph
from gpucd.graph.kind import KindRequest
from gpucd.io.graphs import as_graph
from gpucd.judging.significance import CLOUD
from gpucd.loop import Callback, Conditions, run_once
from gpucd.methods import Method
from gpucd.qualities.named import resolve
from gpucd.results.result import Result
from gpucd.runtime import checks, parallel, randomness

if TYPE_CHECKING:
    from gpucd.features.fusion import Fusion

__all__ = ["detect"]

_log = logging.getLogger("gpucd")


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
        The graph's kind, as for `Graph`: ``directed``, ``bipartite``, ``signed``, ``layer``, ``coupling``, ``omega``
        and ``layer_weights``. And the method's own. Those of ``memetic`` and ``leiden`` follow, and docs/methods has
        the others'.

    Other Parameters
    ----------------
    objective : {"modularity", "cpm", "modularity_density", "map_equation"}, optional
        Search for that alone. By default ``memetic`` finds a front with every scale, and ``leiden`` modularity.
    resolution : float, optional
        Of modularity or CPM as the one objective. Higher gives smaller communities.
    n_communities, min_size, max_size : int, optional
        Exactly so many communities, and limits on the nodes in each.
    fixed : optional
        Some nodes and their groups. Those of one group stay together, and those of two stay apart.
    initial : optional
        Partitions to start from.
    node_sizes : optional
        What each node counts as in CPM.
    population, generations : int, optional
        How many partitions are searched, and for how long. ``leiden`` also calls the latter ``iterations``, and with
        -1 goes on until one gains nothing.
    patience : int, optional
        ``memetic`` stops after so many generations without progress.

    Returns
    -------
    Result
        The recommended partition, with the front that it belongs to.

    Raises
    ------
    Interrupted
        On Ctrl-C or SIGTERM. Its ``result`` is the best so far.

    Notes
    -----
    ``memetic`` and ``leiden`` build on the Leiden algorithm (Traag, Waltman and van Eck, 2019). The pages of the other
    methods name their papers.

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
    conditions = Conditions(backend, device, threads, client, time_limit, evaluations, checkpoint, callback, progress)

    data, graph = graph, as_graph(graph, weight, threads, **kind)
    fusion = None if features is None else _fusion(graph, data, features, feature_weight, threads)
    searched = fusion.graph if fusion else graph
    result, signal_number = (
        run_once(searched, chosen, seed, conditions)
        if runs is None
        else _often(searched, chosen, seed, conditions, runs)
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


def _fusion(graph: Graph, data: Any, features: Any, weight: float | None, threads: int | None) -> "Fusion":
    from gpucd.features import fusion, given

    def search(graph: Graph) -> Result:
        result, signal_number = run_once(graph, methods.create("memetic", {}), 0, Conditions("cpu", threads=threads))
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


def _often(graph: Graph, method: Method, seed: int | None, conditions: Conditions, runs: int) -> tuple[Result, int]:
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
            result, signal_number = run_once(graph, method, randomness.make_key(seed, len(results), "run"), each)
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
