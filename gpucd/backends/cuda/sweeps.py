"""Moving and refining several individuals in the same launches."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cuda import labels as numbering
from gpucd.backends.cuda import teams
from gpucd.backends.cuda.gpu import BLOCK, WARP, Gpu
from gpucd.backends.levels import SUB_ROUNDS, Blocks, Goal, Level, Pace
from gpucd.runtime.arrays import Array

BYTES_PER_NODE = 96  # of a `Scratch`

_VISITS, _COUNTERS = SUB_ROUNDS, 107  # as in kernels/job.cuh


class DeviceLevel(Level):
    """A level that knows into how many pieces its hubs are cut."""

    @functools.cached_property
    def pieces(self) -> int:
        """Whoever makes the level may set it, and so spare a wait."""
        return int(teams.hub_pieces(self.indptr[1:] - self.indptr[:-1]))


class Request(NamedTuple):
    """Sweeps from the labels `start`, or from single nodes inside the communities `fence`."""

    level: Any
    goal: Goal
    start: Array | None
    fence: Array | None
    pace: Pace


class Scratch:
    """One individual's, for any level of the graph. Only the hubs' tables ever grow."""

    def __init__(self, gpu: Gpu, base: Level) -> None:
        xp, (n, columns) = gpu.xp, base.masses.shape
        self._gpu, self._pieces = gpu, -1
        self._terms: dict[Goal, Array] = {}  # the latest goal that has several columns
        self.arrays = {name: xp.empty(n, np.int32) for name in ("woken", "visited", "listed")}
        self.arrays |= {"labels": xp.empty(n, np.uint32), "movers": xp.empty((n, 4), np.uint32)}
        self.arrays |= {"held": xp.empty(2 * n * columns, np.int64), "traffic": xp.empty(4 * n * columns, np.int64)}
        loaded = n * (base.loads is not None)
        self.arrays |= {"heads": xp.empty(4 * loaded, np.uint32), "chains": xp.empty(2 * loaded, np.uint32)}
        self.arrays["carried"] = xp.empty(2 * loaded, np.int64)
        self.arrays["first"] = xp.empty(2 * n, np.int32)
        self.arrays["queue"] = xp.empty(n + base.entries // teams.PIECE, np.int64)

    def job(self, request: Request, counters: Array) -> dict[str, Any]:
        """The fields of the kernels' `Job`."""
        level, goal, xp = request.level, request.goal, self._gpu.xp
        if level.pieces > self._pieces:
            slots = level.pieces * teams.PIECE_SLOTS
            self.arrays |= {"hub_keys": xp.zeros(slots, np.uint32), "hub_sums": xp.zeros(slots, np.int64)}
            self.arrays["hub_cells"], self._pieces = xp.zeros((level.pieces, 2), np.int64), level.pieces
        if len(goal.factors) > 1 and goal not in self._terms:
            self._terms = {goal: self._gpu.upload(np.column_stack(goal[:2]))}
        given = level._asdict() | level.limits._asdict() | request._asdict() | request.pace._asdict()
        given |= {"factor": goal.factors[0], "partner": goal.partners[0], "terms": self._terms.get(goal)}
        given |= {"tolerance": goal.tolerance, "is_open": level.limits.leaves_number_open, "counters": counters}
        given["loads"] = level.loads if request.fence is None else None
        return self.arrays | given | {"n": level.n, "columns": len(goal.factors)}


def new_counters(gpu: Gpu, jobs: int, sweeps: int) -> Array:
    """For each job, a row for each sweep and one for the outcome."""
    return gpu.xp.zeros((jobs, sweeps + 1, _COUNTERS), np.int64)


def deal(gpu: Gpu, jobs: Array, n: int, sweep: int) -> None:
    """List a sweep's active nodes."""
    for placing in False, True:
        gpu.launch("deal", n, len(jobs), jobs=jobs, sweep=sweep, placing=placing)


def run(gpu: Gpu, requests: Sequence[Request], scratches: Sequence[Scratch]) -> tuple[list[Blocks], int, int]:
    """Each request's outcome, and the visits and sweeps that they took together."""
    paces, height = [request.pace for request in requests], len(requests)
    limits, settled = np.array([(pace.sweeps, pace.settled) for pace in paces]).T
    most, n = int(limits.max()), max(request.level.n for request in requests)
    counters, is_limited = new_counters(gpu, height, most), any(one.level.loads is not None for one in requests)
    jobs = gpu.jobs([scratches[i].job(request, counters[i]) for i, request in enumerate(requests)])
    gpu.launch("clear_jobs", 2 * n, height, jobs=jobs)
    gpu.launch("begin_jobs", n // 8 + 1, height, jobs=jobs)
    for sweep in range(most):
        _sweep(gpu, jobs, sweep, n, max(request.level.pieces for request in requests), is_limited)
        if any(pace.stopping() for pace in paces):
            break
        if sweep % 2 and sweep + 2 < most:  # a sweep after the last costs only its launches, and a look costs a wait
            wishes = counters[:, sweep, :SUB_ROUNDS].get().sum(axis=1)
            if ((wishes <= settled) | (sweep + 1 >= limits)).all():
                break

    gpu.launch("find_firsts", n, height, jobs=jobs)
    gpu.launch("mark_firsts", n, height, jobs=jobs)
    rows = [gpu.xp.empty(request.level.n, np.int32) for request in requests]
    for i, row in enumerate(rows):
        first, is_first = (scratches[i].arrays[name][: len(row)] for name in ("listed", "visited"))
        counters[i, most, 0] = numbering.by_appearance(gpu, first, is_first, row.reshape(1, -1))
    report = counters[:, :, : _VISITS + 1].get()
    visits, wishes = report[:, :, _VISITS], report[:, : sweep + 1, :SUB_ROUNDS].sum(axis=2)
    last = np.minimum(np.minimum(limits - 1, sweep), (wishes > settled[:, None]).sum(axis=1))
    found = list(map(Blocks, rows, report[:, most, 0].tolist(), wishes[np.arange(height), last].tolist()))
    return found, int(visits.sum()), int(np.count_nonzero(visits))


def _sweep(gpu: Gpu, jobs: Array, sweep: int, n: int, pieces: int, is_limited: bool) -> None:
    deal(gpu, jobs, n, sweep)
    for sub_round in range(SUB_ROUNDS):
        turn = {"jobs": jobs, "sweep": sweep, "sub_round": sub_round}
        gpu.launch("choose", n * WARP // SUB_ROUNDS + pieces * BLOCK, len(jobs), **turn)
        for proposing in (False, True) if pieces else ():
            gpu.launch("choose_for_hubs", pieces * BLOCK, len(jobs), **turn, proposing=proposing)
        if is_limited:
            gpu.launch("admit", 2 * n // SUB_ROUNDS + 1, len(jobs), **turn)
        gpu.launch("apply_moves", n // SUB_ROUNDS + 1, len(jobs), **turn)
