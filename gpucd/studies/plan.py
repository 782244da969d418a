"""From a study's arguments to the list of its runs."""

import hashlib
import itertools
import json
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpucd import methods
from gpucd.datasets import Dataset
from gpucd.errors import InputError
from gpucd.io.given import as_partitions
from gpucd.io.graphs import as_graph
from gpucd.loop import for_graph
from gpucd.methods import Method
from gpucd.runtime import checks
from gpucd.storage import older
from gpucd.studies.trial import Conditions, Subject, Trial


class Variant(NamedTuple):
    """A method at one point of its grid."""

    method: Method
    named: tuple[str, ...] | None  # the parameters that the user set, or None to see which are not the defaults


def graph_names(graphs: Sequence[Any]) -> list[str]:
    """Files by their short names, or by their paths where those clash. Others by their own name or place."""

    def name(graph: Any, place: int, short: bool) -> str:
        if isinstance(graph, str | os.PathLike):
            return (Path(graph).name.partition(".")[0] if short else "") or str(graph)
        own = getattr(graph, "name", None) if short else None
        return own if own and isinstance(own, str) else f"graph {place}"

    for short in True, False:
        names = [name(graph, place, short) for place, graph in enumerate(graphs)]
        if len(set(names)) == len(names):
            return names
    raise InputError(f"the graph {max(names, key=names.count)} is listed twice")


def subjects(graphs: Any, truth: Any, weight: Any) -> dict[str, Subject]:
    """The graphs by name, each read once."""
    if not isinstance(graphs, Mapping):
        if not isinstance(graphs, list | tuple) or isinstance(graphs, Dataset):
            graphs, truth = [graphs], None if truth is None else [truth]
        graphs = dict(zip(graph_names(graphs), graphs, strict=True))
    if not graphs:
        raise InputError("a study needs at least one graph")
    known = _truth_by_name(truth, list(graphs))
    return {str(name): _subject(name, data, known.get(name), weight) for name, data in graphs.items()}


def _truth_by_name(truth: Any, names: list[Any]) -> Mapping[Any, Any]:
    if truth is None or (isinstance(truth, Mapping) and truth.keys() <= set(names)):
        return truth or {}
    if isinstance(truth, list | tuple) and len(truth) == len(names):
        return dict(zip(names, truth, strict=True))
    if len(names) == 1:
        return {names[0]: truth}
    raise InputError(f"truth must be a list beside the graphs, or a dict with their names: {names}")


def _subject(name: Any, data: Any, truth: Any, weight: Any) -> Subject:
    if isinstance(data, Dataset):
        data, truth = data.graph, data.truth if truth is None else truth
    try:
        graph = as_graph(data, weight)
        return Subject(graph, None if truth is None else as_partitions(truth, graph)[0])
    except InputError as error:
        raise InputError(f"in the graph {name!r}: {error}") from None


def variants(given: Any, evaluations: int | None = None) -> list[Variant]:
    """Every method at every point of its grid, checked."""
    is_pair = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping)
    if isinstance(given, Mapping):
        given = given.items()
    elif is_pair or isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    found = []
    for entry in given:
        method, grid = entry if isinstance(entry, tuple | list) and len(entry) == 2 else (entry, None)
        if not isinstance(grid := grid or {}, Mapping):
            raise InputError(f"the grid of {method!r} must be a dict of parameters, not {grid!r}")
        for point in itertools.product(*(_choices(name, values) for name, values in grid.items())):
            made = methods.create(method, dict(zip(grid, point, strict=True)))
            if evaluations and "generations" not in grid and not isinstance(method, Method):
                found.append(Variant(made.for_budget(evaluations), tuple(grid)))
            else:
                found.append(Variant(made, tuple(grid) or None))
    if not found:
        raise InputError(f"a study needs at least one method; choose from: {', '.join(methods.NAMES)}")
    return found


def _choices(name: str, values: Any) -> Sequence[Any]:
    """A pair of objectives is one value, and so are partitions to start from."""
    if name in ("initial", "fixed") or not isinstance(values, list | tuple | range | np.ndarray):
        return [values]
    if len(values) == 0:
        raise InputError(f"the grid has no values for {name!r}")
    return [values] if name == "objectives" and not isinstance(values[0], list | tuple) else list(values)


def seed_list(seeds: Any) -> list[int]:
    """The distinct seeds."""
    if isinstance(seeds, numbers.Number | str) or not isinstance(seeds, Iterable):
        return list(range(checks.integer("seeds", seeds, 1)))
    if listed := list(dict.fromkeys(checks.integer("a seed", seed, 0) for seed in seeds)):
        return listed
    raise InputError("a study needs at least one seed")


def trials(
    subjects: dict[str, Subject], variants: list[Variant], seeds: list[int], conditions: Conditions
) -> list[Trial]:
    """The runs, in the order of the rows."""
    planned: dict[tuple[str, str], Trial] = {}
    formers = {name: _as_first_read(subject) for name, subject in subjects.items()}
    for (name, subject), (given, named) in itertools.product(subjects.items(), variants):
        method = for_graph(given, subject.graph)
        parameters = method.json_parameters(subject.graph)
        shown = {
            key: _cell(parameters.get(key)) for key in (_changed(method, subject.graph) if named is None else named)
        }
        listing = ", ".join(f"{key}={value}" for key, value in shown.items())
        readings = [subject, *formers[name]]
        identities = [_identity(one, for_graph(given, one.graph), conditions) for one in readings]
        for seed in seeds:
            key, *former = (
                hashlib.sha256(json.dumps([*one, seed], sort_keys=True).encode()).hexdigest()[:32] for one in identities
            )
            description = {"graph": name, "method": method.name, "parameters": listing, "seed": seed} | shown
            planned.setdefault((name, key), Trial(key, name, method, seed, conditions, description, tuple(former)))
    return list(planned.values())


def _identity(subject: Subject, method: Method, conditions: Conditions) -> tuple[Any, ...]:
    graph, truth = subject
    groups = None if truth is None else hashlib.sha256(truth.astype("<i4").data).hexdigest()
    budget = () if conditions.evaluations is None else ({"evaluations": conditions.evaluations},)
    return graph.fingerprint, groups, method.name, method.json_parameters(graph), conditions.time_limit, *budget


def _as_first_read(subject: Subject) -> list[Subject]:
    """The same graph and groups in the order in which the first release read them, if only that order differs.

    Rows that it stored for those still hold. Those for a graph whose weights it misread are run again.
    """
    graph, truth = subject
    former, order = older.as_first_ordered(graph)
    if order is None:
        return []
    return [Subject(former, None if truth is None else as_partitions(truth[order], former)[0])]


def _changed(method: Method, graph: Any) -> list[str]:
    """The parameters in which a method that came as an object differs from its defaults."""
    usual = type(method)().json_parameters(graph)
    return [name for name, value in method.json_parameters(graph).items() if value != usual.get(name)]


def _cell(value: Any) -> Any:
    return "+".join(map(str, value)) if isinstance(value, list) else value
