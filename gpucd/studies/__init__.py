"""Methods × graphs × seeds, in this process or on a Dask cluster."""

import contextlib
from typing import Any

import pandas as pd

from gpucd import backends
from gpucd.errors import InputError
from gpucd.evaluation import Evaluator
from gpucd.qualities.named import resolve
from gpucd.runtime import checks
from gpucd.runtime.progress import bar
from gpucd.studies import plan
from gpucd.studies.folder import open_folder
from gpucd.studies.fronts import indicators
from gpucd.studies.summary import summarize
from gpucd.studies.trial import Conditions, perform

__all__ = ["open_folder", "study", "summarize"]


def study(
    graphs: Any,
    methods: Any,
    seeds: Any,
    *,
    truth: Any = None,
    client: Any = None,
    out: Any = None,
    backend: str = "auto",
    weight: Any = "weight",
    time_limit: float | None = None,
    evaluations: int | None = None,
    keep_fronts: bool = False,
    objectives: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run every method on every graph with every seed.

    Parameters
    ----------
    graphs
        A dict of named graphs, a list, or one graph. Each is whatever `detect` accepts, or a `Dataset`.
    methods
        A list of names and ``(name, grid)`` pairs, or a dict from names to grids. A grid maps each
        parameter to a value or to a list of them, and every combination is run.
    seeds : int or iterable of int
        A number N means 0 to N - 1.
    truth : optional
        Known groups, arranged as `graphs` is: labels, mappings, sets of nodes or file names.
    client : dask.distributed.Client, optional
    out : path, optional
        A folder that keeps each finished run, so that the same call does only what is missing.
    keep_fronts : bool
        Adds the columns ``front``, ``hypervolume`` and ``igd``. docs/toolkit.md says how those two are scaled.
    objectives : names or `Objective` objects, optional
        Those on which all the fronts are compared: by default ``intra`` and ``inter``.
    threads : int, optional
        For each run: by default every core in this process, and one on a cluster.
    backend, weight, time_limit, evaluations, progress
        As for `detect`.

    Returns
    -------
    pandas.DataFrame
        A row for each run. A run that failed has its message in ``error``.

    Examples
    --------
    >>> from gpucd import datasets
    >>> runs = study({"karate": datasets.karate()}, [("moead", {"migration": [0, 1], "generations": 5})], 3)
    >>> len(runs), list(runs["migration"].unique().astype(int).tolist())
    (6, [0, 1])
    """
    conditions = Conditions(
        checks.one_of("backend", backend, backends.NAMES),
        None if time_limit is None else checks.real("time_limit", time_limit, 0),
        (None if client is None else 1) if threads is None else checks.integer("threads", threads, 1),
        None if evaluations is None else checks.integer("evaluations", evaluations, 1),
    )
    if objectives is not None and not keep_fronts:
        raise InputError("objectives are those on which the fronts are compared, so they need keep_fronts=True")
    variants, seeds = plan.variants(methods, conditions.evaluations), plan.seed_list(seeds)
    folder = None if out is None else open_folder(out)
    subjects = plan.subjects(graphs, truth, weight)
    common = ("intra", "inter") if objectives is None else objectives
    evaluators = {
        name: Evaluator(subject.graph, common, threads=threads) for name, subject in subjects.items() if keep_fronts
    }
    trials = [trial._replace(keeps_front=keep_fronts) for trial in plan.trials(subjects, variants, seeds, conditions)]
    found = {trial.key: row for trial in trials if folder and (row := folder.load(trial))}
    missing = list({trial.key: trial for trial in trials if trial.key not in found}.values())

    if client is None:
        finished = ((trial, perform(trial, subjects[trial.graph])) for trial in missing)
    else:
        from gpucd.studies.distribution import distribute

        finished = distribute(client, missing, subjects)
    total = len(found) + len(missing)
    with bar(progress, "study", "runs", total, len(found)) as advance, contextlib.closing(finished):
        for trial, row in finished:
            found[trial.key] = row
            if folder and row["error"] is None:
                folder.save(trial, row)
            advance(trial.graph)

    rows = [trial.description | found[trial.key] for trial in trials]
    for name, evaluator in evaluators.items():
        own = [row for row in rows if row["graph"] == name and row["error"] is None]
        for row, values in zip(own, indicators(evaluator, [row["front"] for row in own]) if own else (), strict=True):
            row |= values
    frame = pd.DataFrame(rows)
    leading = dict.fromkeys(name for trial in trials for name in trial.description)
    frame = frame[[*leading, *(name for name in frame if name not in (*leading, "error")), "error"]]
    frame.attrs["maximize"] = {goal.name: goal.maximize for trial in trials for goal in resolve(trial.method.goals)}
    if folder:
        folder.write_tables(frame)
    return frame
