"""Letting several individuals' searches share their launches.

Each individual is searched by a thread of its own, in plain sequential code. A thread that asks for sweeps
waits until all the others have asked too or have finished, and the last to arrive launches for all.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class _Ticket:
    request: Any
    answer: Any = None
    error: BaseException | None = None


class Convoy:
    """`serve` turns a list of requests into their answers. No answer may depend on the other requests."""

    def __init__(self, serve: Callable[[Sequence[Any]], Sequence[Any]], threads: int) -> None:
        self._serve, self._change, self._threads = serve, threading.Condition(), threads
        self._members, self._running = 0, 0
        self._waiting: list[_Ticket] = []

    @contextlib.contextmanager
    def member(self) -> Iterator[None]:
        """Inside, this thread is one that the others wait for. Only `threads` members run at a time."""
        with self._change:
            self._members += 1
        try:
            with self._change:
                self._go_on(lambda: True)
            yield
        finally:
            with self._change:
                self._members, self._running = self._members - 1, self._running - 1
                self._change.notify_all()

    def ask(self, request: Any) -> Any:
        """The answer to one request."""
        if not self._members:
            return self._serve([request])[0]
        ticket = _Ticket(request)
        with self._change:
            self._waiting.append(ticket)
            self._running -= 1
            self._change.notify_all()
            try:
                self._go_on(lambda: ticket not in self._waiting or len(self._waiting) == self._members)
                if ticket in self._waiting:
                    self._serve_all()
            finally:
                self._waiting = [other for other in self._waiting if other is not ticket]
        if ticket.error:
            raise ticket.error
        return ticket.answer

    def _go_on(self, is_ready: Callable[[], bool]) -> None:
        try:
            self._change.wait_for(lambda: self._running < self._threads and is_ready())
        finally:
            self._running += 1

    def _serve_all(self) -> None:
        tickets, self._waiting = self._waiting, []
        try:
            for ticket, answer in zip(tickets, self._serve([ticket.request for ticket in tickets]), strict=True):
                ticket.answer = answer
        except BaseException as error:
            for ticket in tickets:
                ticket.error = error
        self._change.notify_all()
