"""The exceptions that gpucd raises."""

from typing import Any

__all__ = ["BackendError", "InputError", "Interrupted"]


class InputError(ValueError):
    """A graph, file, label matrix or option that gpucd cannot use. The message names the cause.

    Examples
    --------
    >>> import gpucd
    >>> gpucd.Graph.from_edges([(0, 1)], [-1.0])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    gpucd.errors.InputError: ...negative...
    """


class BackendError(InputError, RuntimeError):
    """The backend that was asked for cannot run here. The message names the fix.

    Examples
    --------
    >>> import gpucd
    >>> try:
    ...     result = gpucd.detect("karate", backend="cuda")
    ... except BackendError:
    ...     result = gpucd.detect("karate", backend="cpu")
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a search.

    Attributes
    ----------
    result : Result
        The best found so far, marked ``stopped_early``.
    signal : int
        The number of the signal.

    Examples
    --------
    >>> import gpucd
    >>> try:
    ...     result = gpucd.detect("karate")
    ... except Interrupted as stop:
    ...     result = stop.result
    """

    def __init__(self, result: Any, signal: int) -> None:
        super().__init__(result, signal)
        self.result = result
        self.signal = signal

    def __str__(self) -> str:
        return "the search was interrupted; the best so far is this exception's .result"
