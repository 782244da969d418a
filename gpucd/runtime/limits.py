"""What this process may use, within the limits of its container or its batch job."""

import contextlib
import functools
import gc
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all that hold it, in either version of cgroups."""
    try:
        memberships = [line.split(":", 2) for line in (ROOT / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        memberships = [["0", "", "/"], ["0", controller, "/"]]
    for *_, controllers, group in (entry for entry in memberships if len(entry) == 3):
        if controllers and controller not in controllers.split(","):
            continue
        for mount, top in _mounts(controller if controllers else None):
            # A container may see only its own part of the tree, mounted as if it were the whole.
            inner = PurePosixPath(group)
            inner = inner.relative_to(top if inner.is_relative_to(top) else "/")
            yield from (mount / part for part in (inner, *inner.parents) if ".." not in part.parts)


def _mounts(controller: str | None) -> list[tuple[Path, str]]:
    """Where a controller's hierarchy, or else the unified one, is mounted, and which of its groups is there."""
    found = []
    with contextlib.suppress(OSError, IndexError):
        for line in (ROOT / "proc/self/mountinfo").read_text().splitlines():
            fields, kind = (part.split() for part in line.partition(" - ")[::2])
            if kind[0] == ("cgroup" if controller else "cgroup2") and (
                not controller or controller in kind[2].split(",")
            ):
                found.append((ROOT / fields[4].lstrip("/"), fields[3]))
    return found or [(ROOT / "sys/fs/cgroup" / (controller or ""), "/")]


def _words(folder: Path, *names: str) -> list[str]:
    for name in names:
        with contextlib.suppress(OSError):
            return (folder / name).read_text().split()
    return []


def _number(words: list[str]) -> int | None:
    """None stands for no limit, which the files write as max or -1."""
    return int(words[0]) if words and words[0].isdecimal() else None


def available_memory() -> int:
    """The bytes that this process may still take: the least that the machine or any enclosing group has left."""
    import psutil

    available = psutil.virtual_memory().available
    for folder in _groups("memory"):
        if (limit := _number(_words(folder, "memory.max", "memory.limit_in_bytes"))) is not None:
            used = _number(_words(folder, "memory.current", "memory.usage_in_bytes")) or 0
            words = _words(folder, "memory.stat")
            stat = dict(zip(words[::2], words[1::2], strict=False))
            cache = (stat.get(f"total_{name}") or stat.get(name, "0") for name in ("inactive_file", "active_file"))
            held = max(0, used - sum(map(int, cache)))  # the kernel drops cached files first
            available = min(available, limit - held)
    return max(0, available)


def cores() -> int:
    """The cores that this process may run on, or fewer if a quota gives it the time of fewer."""
    count = (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1
    return min([count, *_quotas(ROOT)])


@functools.cache
def _quotas(_root: Path) -> list[int]:
    """In cores. They are read once, since every call of the evaluator asks."""
    found = []
    for folder in _groups("cpu"):
        words = _words(folder, "cpu.max") or _words(folder, "cpu.cfs_quota_us") + _words(folder, "cpu.cfs_period_us")
        if (quota := _number(words)) and (period := _number(words[1:])):
            found.append(math.ceil(quota / period))
    return found


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """For making millions of objects, at which Python's garbage collector would look again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
