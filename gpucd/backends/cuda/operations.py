"""Running several individuals' operations on levels in the same launches. The device steers: see ``operations.cuh``."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cuda import sources, teams
from gpucd.backends.cuda.device_level import DeviceLevel
from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.runtime.stopping import never

BYTES_PER_NODE = 96  # of a `Scratch`
BYTES_PER_SLOT = 56  # of its sums of terms

_SLOT_WORDS = 6  # as in kernels/term_sums.cuh
_SHORT_LINE = 32  # as in kernels/admission.cuh
_MOST_BLOCKS = 1024  # of one job
_SIZE_PER_BLOCK = 512  # a sub-round then has work for every block, whichever teams its nodes need
_ALLOWANCE = 2**22  # visits by each block in one launch, or 1,024 steps
_STEPS_PER_LOOK = 32  # where each step is a launch


class Request(NamedTuple):
    """An operation: its first step, and the fields of the kernels' `Job` that the level and the scratch do not give."""

    step: str
    level: DeviceLevel
    fields: dict[str, Any]
    stopping: Callable[[], bool] = never


class Outcome(NamedTuple):
    """The start of the kernels' `Position`."""

    step: int
    sweep: int
    restless: int
    number: int
    pieces: int
    visits: int


class Scratch:
    """One individual's, for any level of the graph. Only the hubs' tables and the sums of terms ever grow."""

    def __init__(self, gpu: Gpu, base: DeviceLevel) -> None:
        self._gpu, self._pieces, self._slots = gpu, 0, 0
        self._arrays: dict[str, Any] = {}
        self._words = dict.fromkeys(sources.layout().fields, 0)
        n, loaded = base.n, base.n * (base.loads is not None)
        sizes = dict.fromkeys(("woken", "visited", "listed", "labels"), n) | {"movers": 4 * n, "first": 2 * n}
        sizes |= {"held": 2 * n, "traffic": 4 * n, "carried": 2 * loaded, "doors": 4 * loaded, "lines": 4 * loaded}
        sizes |= {"long_lines": 2 * loaded // _SHORT_LINE, "refused": 2 * loaded}
        self._make(gpu.xp.empty, **sizes, queue=n + base.entries // teams.PIECE, spans=_MOST_BLOCKS)

    def _make(self, make: Callable[[int, Any], Any], **sizes: int) -> None:
        arrays = {name: make(size, sources.layout().fields[name].dtype) for name, size in sizes.items()}
        self._arrays |= arrays
        self._words |= self._gpu.words(arrays)

    def job(self, request: Request) -> dict[str, Any]:
        """All the words of the kernels' `Job`, in order."""
        level, xp = request.level, self._gpu.xp
        slots, is_hashed = level.terms.table if level.terms and request.step == "CLEAR" else (0, False)
        if level.pieces > self._pieces:
            hub_slots = level.pieces * teams.PIECE_SLOTS
            self._make(xp.zeros, hub_keys=hub_slots, hub_sums=hub_slots, hub_cells=2 * level.pieces)
            self._pieces = level.pieces
        if slots > self._slots:
            self._make(xp.empty, term_sums=slots * _SLOT_WORDS, term_keys=slots)
            self._slots = slots
        words = self._words | level.words(self._gpu) | self._gpu.words(request.fields)
        if not slots:
            words["term_sums"] = 0
        if not is_hashed:
            words["term_keys"] = 0
        words["slots"] = slots
        return words


def shares(wanted: Sequence[int], blocks: int) -> list[int]:
    """One block for each job, and of the rest a part by what it wants."""
    spare, more = blocks - len(wanted), sum(wanted) - len(wanted)
    return list(wanted) if spare >= more else [1 + (want - 1) * spare // more for want in wanted]


def run(gpu: Gpu, requests: Sequence[Request], scratches: Sequence[Scratch]) -> list[Outcome]:
    """It takes one upload, one launch and one wait, unless the work is long or the device cannot hold a barrier."""
    layout, height = sources.layout(), len(requests)
    is_general = any(request.level.terms or request.level.loads is not None for request in requests)
    kernel = "operate_in_general" if is_general else "operate"
    wanted = [min(request.level.size // _SIZE_PER_BLOCK + 1, _MOST_BLOCKS) for request in requests]
    blocks = max(1, min(-(-sum(wanted) // height), gpu.resident_blocks(kernel) // height))

    words, first = np.zeros((height, layout.record_words), np.uint64), 0
    for row, share in enumerate(shares(wanted, blocks * height)):
        job = scratches[row].job(requests[row]) | {"first_block": first, "grid_blocks": share}
        step, first = layout.steps.index(requests[row].step), first + share
        struct.pack_into(layout.format, words.data, row * words.strides[0], *job.values(), step)
    records = gpu.upload(words)
    while True:
        given = {"records": records, "allowance": _ALLOWANCE, "is_stopping": any(one.stopping() for one in requests)}
        if blocks == 1:
            gpu.launch(kernel, BLOCK, height, **given, is_resident=True)
        elif not gpu.launch_resident(kernel, blocks, height, **given, is_resident=True):
            step_once = gpu.plan(kernel, blocks * BLOCK, height, **given, is_resident=False)
            for _ in range(_STEPS_PER_LOOK):
                step_once()
        positions = records.get()[:, layout.position : layout.position + len(Outcome._fields)].tolist()
        if not any(step for step, *_ in positions):
            return list(map(Outcome._make, positions))
