"""The files that a command writes. Once a search has ended, no signal and no failed one costs the others."""

import contextlib
import functools
import logging
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from gpucd.errors import InputError

if TYPE_CHECKING:
    from gpucd.results.hierarchy import Hierarchy

T = TypeVar("T")

_log = logging.getLogger("gpucd")


class Outputs(NamedTuple):
    """As the options name them."""

    out: Sequence[str]
    save: str | None
    plot: str | None
    scales: bool = False
    confidence: bool = False
    attributes: bool | None = None
    label: str | None = None

    @property
    def take_standard_output(self) -> bool:
        return "-" in (*self.out, self.save)

    def check(self, inputs: Sequence[str | None], checkpoint: str | None, as_json: bool) -> None:
        """Fail before the search, where writing after it would."""
        from gpucd.io.writers import check_output
        from gpucd.runtime import files

        if as_json and self.take_standard_output:
            raise InputError("--json and the file - cannot share standard output")
        taken = {os.path.realpath(path) for path in inputs if path and path != "-"}
        for path in filter(None, [*self.out, self.save, self.plot, checkpoint]):
            files.check_writable(path)
            if os.path.realpath(path) in taken:
                raise InputError(f"cannot write {path}: this command also reads or writes it as something else")
            taken.add(os.path.realpath(path))
        for path in self.out:
            check_output(path)
        if self.plot:
            from gpucd.plot.figures import check_picture

            check_picture(self.plot)

    def write(self, result: Any, tree: "Hierarchy | None") -> list[int]:
        """Of a result or a cover. Returns the exit statuses of those that failed.

        Files come first, since a pipe may wait and a picture takes time.
        """
        from gpucd.runtime import files

        def may_wait(path: str) -> bool:
            return path == "-" or files.is_stream(files.as_path(path))

        options: dict[str, Any] = {"attributes": self.attributes, "label": self.label} | {
            name: True for name in ("scales", "confidence") if getattr(self, name)
        }
        write = functools.partial((tree or result).write, **options)
        steps: list[tuple[str, Callable[[str], None]]] = [(self.save, result.save)] if self.save else []
        steps += [(path, write) for path in self.out]
        failures: list[int] = []
        for path, step in sorted(steps, key=lambda one: may_wait(one[0])):
            attempt(failures, path, functools.partial(step, path), may_wait(path))
        if self.plot:
            from gpucd.plot.figures import save_overview

            attempt(
                failures, self.plot, lambda: save_overview(result, self.plot, self.confidence, tree, self.label), True
            )
        return failures


def attempt(failures: list[int], what: str, step: Callable[[], T], may_take_long: bool) -> T | None:
    """The step's value. If it fails, that is said, and its exit status noted. Only a long one gives way to a signal."""
    from gpucd.runtime.stopping import Abortable

    try:
        with Abortable() if may_take_long else contextlib.nullcontext():
            return step()
    except KeyboardInterrupt:
        _log.warning("%s is left out, because of a signal", what)
    except Exception as error:
        cause = str(error) or type(error).__name__
        _log.error("error: %s", cause if what in cause else f"{what} failed: {cause}")
        failures.append(2 if isinstance(error, InputError) else 1)
    return None
