"""The emulated GPUs: their settings, memory and streams, and a count of what the host asks of them."""

import collections
import dataclasses
import functools
import threading
import weakref
from collections.abc import Iterator


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    status = 2


class StreamRace(AssertionError):
    """On a GPU, two streams could use this array at the same time."""


@dataclasses.dataclass
class Machine:
    order: int = 0  # of the threads: 0 forward, 1 reversed, and any higher one seeds a random order
    sanitizer: str | None = None
    devices: int = 1
    multiprocessors: int = 1
    cache: int = 2**22  # bytes of L2
    occupancy: int = 4  # the blocks that a multiprocessor holds
    cooperative: str = "yes"  # or "no", or "refused" if it is claimed and then fails
    allocator: str = "cupy"  # or "rmm" or "bare", which fail as RMM and a plain cudaMalloc do
    memory: int = 2**36
    claimed_free: int | None = None  # what the driver reports, if not the truth
    used: int = 0
    peak: int = 0
    uploaded: int = 0
    downloaded: int = 0
    waits: int = 0
    recording: list | None = None  # to which each call adds its name and its outcome
    replaying: Iterator | None = None  # from which each takes them, so that the device costs nothing
    freed_early: list = dataclasses.field(default_factory=list)  # the streams of arrays that another still used
    touched: set = dataclasses.field(default_factory=set)  # the devices that have a context
    launches: list = dataclasses.field(default_factory=list)
    calls: collections.Counter = dataclasses.field(default_factory=collections.Counter)

    def __post_init__(self):
        self.local, self.lock = threading.local(), threading.RLock()
        self._last_use = {}  # by the address of an allocation: a stream, and its count of work then
        self.ended = collections.Counter()  # each stream's work that the host has waited for

    @property
    def current(self):
        """As in CUDA, each thread has its own current device."""
        return getattr(self.local, "device", 0)

    @property
    def stream(self):
        """Each thread's default stream is its own, as under CUPY_CUDA_PER_THREAD_DEFAULT_STREAM=1."""
        return self.streams()[-1]

    def set_device(self, number):
        """Since CUDA 12, that makes a context."""
        self.local.device = number
        self.touched.add(number)

    def streams(self):
        stacks = vars(self.local).setdefault("streams", {})
        return stacks.get(self.current) or stacks.setdefault(self.current, [Stream(self)])

    @property
    def transferred(self):
        return self.uploaded + self.downloaded

    def take(self, array):
        if self.used + array.nbytes > self.memory:
            raise {"cupy": OutOfMemoryError, "rmm": MemoryError, "bare": CUDARuntimeError}[self.allocator]("no memory")
        self.used += array.nbytes
        self.peak = max(self.peak, self.used)
        self._last_use[address := _address(array)] = None
        weakref.finalize(array, self._release, address, array.nbytes, self.stream)

    def _release(self, address, size, owner):
        """CuPy's pool gives the memory to the next array on the stream that it was made on."""
        self.used -= size
        other, count = self._last_use.pop(address, None) or (owner, 0)
        if max(owner.follows[other], self.ended[other]) < count:
            self.freed_early.append(owner)

    def queue(self, call, arrays=(), addresses=()):
        """Notes a piece of work on the current stream. All earlier work on its arrays must be sure to have ended."""
        stream = self.stream
        stream.follows[stream] += 1
        self.calls[call] += 1
        self.touched.add(self.current)
        for address in (*(_address(array if array.base is None else array.base) for array in arrays), *addresses):
            if address in self._last_use:
                other, count = self._last_use[address] or (stream, 0)
                if max(stream.follows[other], self.ended[other]) < count:
                    raise StreamRace(f"{call} uses an array that another stream may still be using")
                self._last_use[address] = stream, stream.follows[stream]

    def wait(self, stream):
        self.waits += 1
        self.ended |= stream.follows


def _address(array):
    return array.__array_interface__["data"][0]


class Event:
    def __init__(self, machine, follows):
        self.follows, self.synchronize = follows, functools.partial(machine.wait, self)


class Stream:
    """Work is done at once. A stream only knows how much of each stream's work precedes its own next."""

    def __init__(self, machine, non_blocking=False):
        self._machine, self.follows = machine, collections.Counter()
        self.synchronize = functools.partial(machine.wait, self)

    def __enter__(self):
        self._machine.streams().append(self)
        return self

    def __exit__(self, *_):
        self._machine.streams().pop()

    def record(self):
        with self._machine.lock:
            self._machine.calls["event"] += 1
            return Event(self._machine, self.follows.copy())

    def wait_event(self, event):
        with self._machine.lock:
            self._machine.calls["event"] += 1
            self.follows |= event.follows
