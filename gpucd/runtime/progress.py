"""Progress bars, for terminals and notebooks only."""

import contextlib
import sys
from collections.abc import Callable, Iterator


def _someone_is_watching() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


@contextlib.contextmanager
def bar(show: bool | None, name: str, unit: str, total: int | None, done: int = 0) -> Iterator[Callable[[str], None]]:
    """Yields a function that advances the bar by one and sets its remark. None shows it if anyone sees it."""
    if not (_someone_is_watching() if show is None else show):
        yield lambda remark: None
        return
    if "ipykernel" in sys.modules:
        from tqdm.auto import tqdm
    else:
        from tqdm import tqdm

    with tqdm(desc=name, unit=f" {unit}", total=total, initial=done, leave=False) as display:

        def advance(remark: str) -> None:
            display.set_postfix_str(remark, refresh=False)
            display.update()

        yield advance
