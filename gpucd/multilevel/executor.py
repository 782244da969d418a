"""Running a search's operations side by side. `gpucd.workers` does the same on other machines."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from gpucd.backends.levels import GainRule
from gpucd.multilevel.search import Search
from gpucd.runtime.progress import ignore
from gpucd.runtime.randomness import keys

Report = Callable[[int], object]  # it hears how many partitions have been made


class Job(NamedTuple):
    """One of `Search`'s operations with all its arguments but the keys. As plain data, it can go to another machine."""

    operation: str
    arguments: dict[str, Any]

    @property
    def cost(self) -> float:
        """Roughly, for ordering jobs: a parent counts 1, and more if it must be made first."""
        return sum(2.5 if isinstance(parent, GainRule) else 1 for parent in self.arguments.get("parents", ()))


def job(operation: Callable[..., Any], **arguments: Any) -> Job:
    """For ``operation(search, keys=..., **arguments)``."""
    return Job(operation.__name__, arguments)


class Executor:
    """On the threads or the GPU of the search's backend. The `chores` are serial work to do beside the first jobs."""

    def __init__(self, search: Search, chores: Sequence[Callable[[], object]] = ()) -> None:
        self.search, self._chores = search, chores

    def perform(self, jobs: dict[int, Job], key: int, report: Report = ignore) -> dict[int, Any]:
        """What each job gave, by its number. Only the first is sure to run. Each gives the same on any executor.

        An operation that yields numbered partitions gives a dict of them.
        """
        level, numbers = self.search.level, list(jobs)
        chores, self._chores = self._chores, ()
        made: dict[int, Any] = {}
        count = 0

        def counted(outcome: Any) -> Any:
            nonlocal count
            count += 1
            report(count)
            return outcome

        def work(place: int) -> None:
            if place >= len(jobs):
                chores[place - len(jobs)]()
            elif place == 0 or not level.stopping():
                number = numbers[place]
                operation = getattr(self.search, jobs[number].operation)
                with level.backend.scope():
                    outcome = operation(keys=keys(key, number), **jobs[number].arguments)
                    made[number] = dict(map(counted, outcome)) if isinstance(outcome, Iterator) else counted(outcome)

        level.operations.together(len(jobs) + len(chores), work)
        return {number: made[number] for number in numbers if number in made}

    def perform_one(self, one: Job, key: int) -> Any:
        """With all the threads to help it."""
        return self.perform({0: one}, key)[0]
