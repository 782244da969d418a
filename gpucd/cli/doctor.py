"""``gpucd doctor``."""

import os
import platform
import threading
from typing import TYPE_CHECKING, Any

import click

from gpucd.cli import shared
from gpucd.errors import InputError
from gpucd.runtime import checks
from gpucd.runtime.version import __version__

if TYPE_CHECKING:
    from gpucd.cli.doctor_steps import Examination, Step

_TIME_LIMIT = 450.0  # seconds


@click.command("doctor")
@click.option("--report", "path", metavar="FILE", help="Also time everything, and write a report to send in.")
@click.option("--tests", is_flag=True, help="In a checkout, also run the backend tests on the GPU.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="End a report after this long; 450 by default.")
@shared.device
@shared.as_json
@shared.quiet
def command(
    path: str | None, tests: bool, time_limit: float | None, device: int | None, as_json: bool, quiet: bool
) -> int:
    """Report what runs here, and check every kernel against NumPy. The status is 1 if one is wrong."""
    from importlib.metadata import version

    from gpucd.cli.doctor_steps import CHECKOUT, Examination
    from gpucd.runtime import files, parallel

    if path is not None:
        files.check_writable(path)
    elif time_limit is not None:
        raise InputError("--time-limit goes with --report")
    time_limit = _TIME_LIMIT if time_limit is None else checks.real("--time-limit", time_limit, 0, 10**6)
    if tests and not (CHECKOUT / "tests" / "backends").is_dir():
        raise InputError("the tests are not installed; run python -m gpucd doctor --tests in the gpucd source folder")
    versions = {"gpucd": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    backends = {"numpy": {}, "cpu": {"threads": parallel.thread_count()}, "cuda": {}}
    report: dict[str, Any] = {"versions": versions, "auto": None, "backends": backends}
    examination = Examination(report, device)
    steps = examination.steps(timed=path is not None, tested=tests)
    if path is None:
        for step in steps.values():
            list(step())
    else:
        _run_and_save(examination, steps, path, time_limit, quiet)
    if as_json:
        shared.print_json(report)
    else:
        _print(report)
    failures = [backend.get("failed") for backend in backends.values()] + [report.get("tests", {}).get("error")]
    return int(any(failures))


def _run_and_save(examination: "Examination", steps: dict[str, "Step"], path: str, limit: float, quiet: bool) -> None:
    """The file is written again after each finding, so that not even a crash loses one. A pipe gets only the last."""
    from gpucd.cli import doctor_file
    from gpucd.runtime import files

    unfinished, writing, is_stream = list(steps), threading.Lock(), files.is_stream(files.as_path(path))
    text = doctor_file.text_of(examination.report, unfinished)

    def save(is_last: bool = False) -> None:
        with writing:
            if is_last or not is_stream:
                doctor_file.write(path, text)

    def give_up() -> None:
        """Nothing but the end of the process interrupts a kernel that hangs."""
        try:
            save(is_last=True)
            click.echo(f"time was up while {unfinished[0]}; {path} has what was found until then", err=True)
            if examination.pytest:
                examination.pytest.kill()
        finally:
            with writing:
                os._exit(1)

    alarm = threading.Timer(limit, give_up)
    alarm.daemon = True
    alarm.start()
    try:
        for name, step in steps.items():
            if not quiet:
                click.echo(name, err=True)
            for _ in step():
                text = doctor_file.text_of(examination.report, unfinished)
                save()
            unfinished.remove(name)
    finally:
        alarm.cancel()
        text = doctor_file.text_of(examination.report, unfinished)
        save(is_last=True)
    if not quiet:
        click.echo(f"wrote {path}", err=True)


def _print(report: dict[str, Any]) -> None:
    click.echo(", ".join(f"{name} {version}" for name, version in report["versions"].items()))
    for name, backend in report["backends"].items():
        state = "FAILED" if backend.get("failed") else "ok" if backend["available"] else "not available"
        click.echo(f"{name}: {state}")
        for line in _details(backend):
            click.echo(f"  {line}")
    if tests := report.get("tests"):
        click.echo(f"tests: {tests.get('problem') or _counted(tests)}")
    click.echo("auto uses cuda for a job that repays starting it" if report["auto"] == "cuda" else "auto uses cpu")


def _counted(tests: dict[str, Any]) -> str:
    counts = f"{tests['passed']} passed, {tests['skipped']} skipped, {len(tests['failed'])} failed"
    return f"{counts}\n{tests['error']}" if "error" in tests else counts


def _details(backend: dict[str, Any]) -> list[str]:
    lines = [f"{backend['threads']} threads"] if "threads" in backend else []
    if "driver" in backend:
        parts = {"driver for CUDA": "driver", "CuPy": "cupy", "NVRTC": "nvrtc"}
        lines.append(", ".join(f"{title}: {backend[key] or 'not found'}" for title, key in parts.items()))
    for number, gpu in enumerate(backend.get("devices", [])):
        memory = checks.size_text(gpu["memory"])
        lines.append(f"GPU {number}: {gpu['name']}, compute capability {gpu['capability']}, {memory}")
    if backend.get("checks"):
        lines.append(f"{backend['checks'] - len(backend['failed'])} of {backend['checks']} checks agree with numpy")
    if "edges_per_second" in backend:
        lines.append(f"scores {backend['edges_per_second'] / 1e6:,.0f} million edges a second, over all individuals")
    lines += [f"wrong: {case}" for case in backend.get("failed", [])]
    return lines + [backend[key] for key in ("problem", "error") if key in backend]
