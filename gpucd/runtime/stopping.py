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


class Stop:
    """While entered, it notes the first signal and lets the search end in order. A second one acts at once.

    A handler that the program has set itself is left in place.
    """

    def __init__(self, time_limit: float | None) -> None:
        self.signal: int | None = None
        self.cut_short = False  # a method asked in mid-step and was told to stop
        self._deadline = math.inf if time_limit is None else clock.now() + time_limit
        self._taken: list[signal.Signals] = []

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._taken = [number for number, usual in _DEFAULTS.items() if signal.getsignal(number) == usual]
        for number in self._taken:
            signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        while self._taken:
            number = self._taken.pop()
            signal.signal(number, _DEFAULTS[number])  # type: ignore[arg-type]

    def _note(self, number: int, _: Any) -> None:
        self.signal = number
        self.__exit__()

    @property
    def reason(self) -> str | None:
        """Why the search must stop, if it must."""
        return "signal" if self.signal else "time_limit" if clock.now() >= self._deadline else None

    def poll(self) -> bool:
        """For `Run.stopping`."""
        if self.reason:
            self.cut_short = True
        return self.cut_short
