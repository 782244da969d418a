"""Letting several individuals' searches share their launches.

Each individual is searched by a thread of its own, in plain sequential code. A thread that asks for an operation
waits until all the others have asked too or have finished, and the last to arrive launches for all.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

_GATHERING = 0.5  # seconds that a member waits for others to join, which they fail to only if no thread can start


@dataclass(eq=False)
class _Ticket:
    called: threading.Condition
    request: Any = None
    answer: Any = None
    error: BaseException | None = None
    has_turn: bool = False


class Batcher:
    """`serve` turns a list of requests into their answers. No answer may depend on the other requests."""

    def __init__(self, serve: Callable[[Sequence[Any]], Sequence[Any]], threads: int) -> None:
        self._serve, self._threads, self._lock = serve, threads, threading.Lock()
        self._gathered = threading.Condition(self._lock)
        self._members = self._running = self._joined = 0
        self._asking: list[_Ticket] = []
        self._ready: list[_Ticket] = []

    @contextlib.contextmanager
    def member(self, expected: int = 1) -> Iterator[None]:
        """Inside, this thread is one that the others wait for. Only `threads` members run at a time.

        The `expected` members set off together, so that those with the same task stay in step.
        """
        with self._lock:
            self._joined = self._joined + 1 if self._members else 1
            self._members, self._running = self._members + 1, self._running + 1
        try:
            with self._lock:
                self._gathered.notify_all()
                self._gathered.wait_for(lambda: self._joined >= expected, _GATHERING)
                self._wait(self._ready)
            yield
        finally:
            with self._lock:
                self._members, self._running = self._members - 1, self._running - 1
                self._go_on()

    def ask(self, request: Any) -> Any:
        """The answer to one request."""
        if not self._members:
            return self._serve([request])[0]
        with self._lock:
            ticket = self._wait(self._asking, request)
        if ticket.error:
            raise ticket.error
        return ticket.answer

    def _wait(self, line: list[_Ticket], request: Any = None) -> _Ticket:
        line.append(ticket := _Ticket(threading.Condition(self._lock), request))
        self._running -= 1
        try:
            self._go_on()
            ticket.called.wait_for(lambda: ticket.has_turn)
        finally:
            if not ticket.has_turn:  # it was interrupted
                self._running += 1
                for place in self._asking, self._ready:
                    place[:] = [other for other in place if other is not ticket]
        return ticket

    def _go_on(self) -> None:
        """Serve if all have asked, and wake as many as may run. The last to ask is awake, and so goes first."""
        if self._asking and len(self._asking) == self._members:
            tickets, self._asking = self._asking[::-1], []
            self._ready += tickets
            try:
                for ticket, answer in zip(tickets, self._serve([ticket.request for ticket in tickets]), strict=True):
                    ticket.answer = answer
            except BaseException as error:
                for ticket in tickets:
                    ticket.error = error
        while self._ready and self._running < self._threads:
            ticket = self._ready.pop(0)
            ticket.has_turn, self._running = True, self._running + 1
            ticket.called.notify()
