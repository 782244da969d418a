"""The command line. Each command imports what it needs when it runs, so that ``--help`` is instant."""

import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

import click

from gpucd.cli import detect, doctor, evaluate, info, show, speed, study
from gpucd.errors import InputError
from gpucd.runtime.checks import MissingExtra
from gpucd.runtime.version import __version__

__all__ = ["main"]

_BAD_INPUT = 2
_YOUNG_OBJECTS = 200_000


@click.group(
    commands=[
        detect.command,
        show.show,
        show.compare,
        evaluate.command,
        info.command,
        study.command,
        doctor.command,
        speed.command,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gpucd")
def _gpucd() -> None:
    """Find communities in networks. Try: gpucd detect karate"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("gpucd: %(message)s"))
    logging.getLogger("gpucd").addHandler(notices)
    try:
        return _gpucd.main(arguments, "gpucd", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return _BAD_INPUT
    except (InputError, MissingExtra) as error:
        return _fail(str(error), _BAD_INPUT)
    except MemoryError as error:
        return _fail(f"out of memory: {error}", 1)
    except click.Abort:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(str(error), 1)
    finally:
        logging.getLogger("gpucd").removeHandler(notices)


def run_as_process() -> int:
    """`main` for a process of its own. Idle BLAS threads and needless garbage collection would slow a short one."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # Python sees to standard error itself
        sys.stdout.reconfigure(errors="replace")  # a console or a pipe on Windows may lack most letters
    gc.set_threshold(_YOUNG_OBJECTS)
    status = main()
    gc.freeze()
    return status


def _fail(message: str, status: int) -> int:
    click.echo(f"gpucd: error: {message}", err=True)
    return status
