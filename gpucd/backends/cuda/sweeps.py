"""Moving and refining several individuals in the same launches."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cuda import labels as numbering
from gpucd.backends.cuda import teams
from gpucd.backends.cuda.gpu import BLOCK, WARP, Gpu
from gpucd.backends.levels import SUB_ROUNDS, Blocks, Goal, Level, Pace
from gpucd.backends.terms import Terms
from gpucd.runtime.arrays import Array

BYTES_PER_NODE = 96  # of a `Scratch`
BYTES_PER_SLOT = 56  # of its ledger

_VISITS, _COUNTERS = SUB_ROUNDS, 107  # as in kernels/job.cuh
_SLOT_WORDS = 6  # as in kernels/ledger.cuh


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
    """One individual's, for any level of the graph. Only the hubs' tables and the ledger ever grow."""

    def __init__(self, gpu: Gpu, base: Level) -> None:
        xp, n = gpu.xp, base.n
        self._gpu, self._pieces = gpu, -1
        self._ledger = xp.empty(0, np.int64), xp.empty(0, np.uint64)
        self.arrays = {name: xp.empty(n, np.int32) for name in ("woken", "visited", "listed")}
        self.arrays |= {"labels": xp.empty(n, np.uint32), "movers": xp.empty((n, 4), np.uint32)}
        self.arrays |= {"held": xp.empty(2 * n, np.int64), "traffic": xp.empty(4 * n, np.int64)}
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
        given = level._asdict() | level.limits._asdict() | request._asdict() | request.pace._asdict()
        given |= goal._asdict() | {"is_open": level.limits.leaves_number_open, "counters": counters}
        given["loads"] = level.loads if request.fence is None else None
        return self.arrays | given | {"n": level.n} | self._ledger_fields(level.terms)

    def _ledger_fields(self, terms: Terms | None) -> dict[str, Any]:
        fields = {f"term_{name}": terms and getattr(terms, name) for name in ("indptr", "numbers", "masses", "factors")}
        if terms is None:
            return fields | {"ledger": None, "ledger_keys": None, "slots": 0, "terms": 0, "scaled": 0}
        slots, is_hashed = terms.ledger
        if slots > len(self._ledger[1]):
            self._ledger = self._gpu.xp.empty(slots * _SLOT_WORDS, np.int64), self._gpu.xp.empty(slots, np.uint64)
        fields |= {"ledger": self._ledger[0], "ledger_keys": self._ledger[1] if is_hashed else None}
        return fields | {"slots": slots, "terms": len(terms.factors), "scaled": terms.scaled}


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
    ledgers = [request.level.terms.ledger for request in requests if request.level.terms]
    for sweep in range(most):
        if slots := max((slots for slots, is_hashed in ledgers if is_hashed or not sweep), default=0):
            for adding in False, True:
                gpu.launch("fill_ledgers", n if adding else slots, height, jobs=jobs, sweep=sweep, adding=adding)
        _sweep(gpu, jobs, sweep, n, max(request.level.pieces for request in requests), is_limited, bool(ledgers))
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


def _sweep(gpu: Gpu, jobs: Array, sweep: int, n: int, pieces: int, is_limited: bool, has_terms: bool) -> None:
    choose = "choose_in_general" if is_limited or has_terms else "choose"
    deal(gpu, jobs, n, sweep)
    for sub_round in range(SUB_ROUNDS):
        turn = {"jobs": jobs, "sweep": sweep, "sub_round": sub_round}
        gpu.launch(choose, n * WARP // SUB_ROUNDS + pieces * BLOCK, len(jobs), **turn)
        for proposing in (False, True) if pieces else ():
            gpu.launch("choose_for_hubs", pieces * BLOCK, len(jobs), **turn, proposing=proposing)
        if is_limited:
            gpu.launch("admit", 2 * n // SUB_ROUNDS + 1, len(jobs), **turn)
        gpu.launch("apply_moves", n // SUB_ROUNDS + 1, len(jobs), **turn)
