"""The reasons from outside to end a search: the time limit, Ctrl-C and SIGTERM."""

import math
import signal
import threading
from typing import Any, Self

from gpucd.runtime import clock

_DEFAULTS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


def never() -> bool:
    """For work that nothing stops."""
    return False


class Signals:
    """While entered, it notes Ctrl-C and SIGTERM for later. A handler that the program has set itself is left in place.

    It may be entered within another, which then learns of the signal too.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self._before: dict[signal.Signals, Any] = {}
        self._outer: Signals | None = None

    def __enter__(self) -> Self:
        for number, usual in _DEFAULTS.items() if threading.current_thread() is threading.main_thread() else ():
            handler = signal.getsignal(number)
            owner = getattr(handler, "__self__", None)
            if isinstance(owner, Signals):
                self._outer, self.signal = owner, owner.signal
            if handler == usual or isinstance(owner, Signals):
                self._before[number] = handler
                signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        while self._before:
            signal.signal(*self._before.popitem())

    def note(self, number: int) -> None:
        self.signal = number
        if self._outer:
            self._outer.note(number)

    def _handle(self, number: int, _: Any) -> None:
        self.note(number)


class Abortable(Signals):
    """For a step that may take long and can be done without. A signal ends it with `KeyboardInterrupt`."""

    def _handle(self, number: int, _: Any) -> None:
        self.note(number)
        raise KeyboardInterrupt


class Stop(Signals):
    """For a search, which the first signal lets end in order. A second one acts at once."""

    def __init__(self, time_limit: float | None) -> None:
        super().__init__()
        self.cut_short = False  # a method asked in mid-step and was told to stop
        self._deadline = math.inf if time_limit is None else clock.now() + time_limit

    def _handle(self, number: int, _: Any) -> None:
        self.note(number)
        for taken in self._before:
            signal.signal(taken, _DEFAULTS[taken])  # type: ignore[arg-type]

    @property
    def reason(self) -> str | None:
        """Why the search must stop, if it must."""
        return "signal" if self.signal else "time_limit" if clock.now() >= self._deadline else None

    def poll(self) -> bool:
        """For `Run.stopping`."""
        if self.reason:
            self.cut_short = True
        return self.cut_short
