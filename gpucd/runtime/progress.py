"""Progress bars, for terminals and notebooks only."""

import contextlib
import sys
from collections.abc import Callable, Iterator


def ignore(*_: object) -> None:
    """For progress that nobody hears of."""


def _someone_is_watching() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


@contextlib.contextmanager
def bar(show: bool | None, name: str, unit: str, total: int | None, done: int = 0) -> Iterator[Callable[..., None]]:
    """Yields a function that sets the remark and advances the bar, by default by one.

    With `show` None there is a bar if anyone sees it.
    """
    if not (_someone_is_watching() if show is None else show):
        yield ignore
        return
    if "ipykernel" in sys.modules:
        from tqdm.auto import tqdm
    else:
        from tqdm import tqdm

    with tqdm(desc=name, unit=f" {unit}", total=total, initial=done, leave=False) as display:

        def advance(remark: str, steps: int = 1) -> None:
            display.set_postfix_str(remark, refresh=not steps)
            display.update(steps)

        yield advance
