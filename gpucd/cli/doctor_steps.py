"""The steps of ``gpucd doctor``. Each adds to the report, and yields whenever it has something worth saving."""

import functools
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpucd.backends import Backend, open_backend, selfcheck
from gpucd.backends.cuda import probe, timing
from gpucd.cli import speed
from gpucd.errors import BackendError
from gpucd.graph import Graph
from gpucd.objectives import Request
from gpucd.runtime.native import CannotCompile
from gpucd.search import detect

CHECKOUT = Path(__file__).parents[2]

_TESTS = "tests/test_evaluation.py", "tests/backends", "tests/methods/test_methods.py"
_OUTCOME = re.compile(r"(tests/\S+::.*?) (PASSED|FAILED|ERROR|SKIPPED)\b")
_WHOLE_RUNS = {"memetic": 3000, "mopio": 100, "ne-net": 100}  # with their nodes
_NODES, _EDGES = 10_000, 100_000  # for the line on speed
_ROWS = {"numpy": 16, "cpu": 256, "cuda": 1024}
_TIMED_NODES, _ROUNDS = 100_000, 3

Step = Callable[[], Iterator[None]]


def _is_on_levels(case: str) -> bool:
    return case.endswith("hubs")


class Examination:
    """The `report` is JSON values, and is whole at every yield."""

    def __init__(self, report: dict[str, Any], device: int | None) -> None:
        self.report, self._device = report, device
        self._backends: dict[str, Backend] = {}
        self.pytest: subprocess.Popen[str] | None = None

    def steps(self, timed: bool, tested: bool) -> dict[str, Step]:
        """What could hang on a GPU comes late: in a cooperative launch, blocks wait for each other."""
        steps: dict[str, Step | None] = {
            "opening the backends": self._open,
            "checking cuda": functools.partial(self._checked, "cuda", self._plain_launches),
            "timing populations": functools.partial(self._timings, speed.POPULATIONS) if timed else None,
            "checking cuda's search": functools.partial(self._checked, "cuda", self._cooperative_launches),
            "timing searches": functools.partial(self._timings, speed.SEARCHES) if timed else None,
            "testing cuda": self._tests if tested else None,
            "checking cpu": functools.partial(self._checked, "cpu", selfcheck.check),
            "measuring the scoring": self._rates,
        }
        return {name: step for name, step in steps.items() if step}

    def _open(self) -> Iterator[None]:
        for name in _ROWS:
            found = self.report["backends"].setdefault(name, {})
            try:
                device = self._device if name == "cuda" else None
                self._backends[name] = open_backend(selfcheck.graphs()["unweighted"], name, device)
                found |= {"available": True, "checks": 0, "failed": [], "agrees": {}}
            except BackendError as error:
                found |= {"available": False, "problem": str(error)}
        self.report["backends"]["cuda"] |= probe.facts()
        self.report["auto"] = "cuda" if "cuda" in self._backends else "cpu"
        yield

    def _checked(self, name: str, checks: Callable[[Backend], Iterator[tuple[str, bool]]]) -> Iterator[None]:
        found = self.report["backends"][name]
        try:
            for case, agrees in checks(self._backends[name]) if name in self._backends else ():
                self._note(found, case, agrees)
                yield
        except CannotCompile as error:
            found["problem"] = f"some checks were left out, since {error}"
        except Exception as error:
            found["error"] = speed.problem(error)["problem"]
            self._note(found, f"what follows check {found['checks']}", False)

    @staticmethod
    def _note(found: dict[str, Any], case: str, agrees: bool) -> None:
        found["agrees"][case] = agrees
        found["checks"] += 1
        if not agrees:
            found["failed"].append(case)

    @staticmethod
    def _marked(backend: Backend, mark: str, wanted: Callable[[str], bool]) -> Iterator[tuple[str, bool]]:
        return ((f"{case}, {mark}", agrees) for case, agrees in selfcheck.check(backend, wanted))

    def _on_both_grids(self, backend: Backend, wanted: Callable[[str], bool]) -> Iterator[tuple[str, bool]]:
        """On a tiny grid every loop turns many times."""
        yield from selfcheck.check(backend, wanted)
        with probe.open_gpu(self._device).narrowed():
            yield from self._marked(backend, "narrow grid", wanted)

    def _plain_launches(self, backend: Backend) -> Iterator[tuple[str, bool]]:
        yield from self._on_both_grids(backend, lambda case: not _is_on_levels(case))
        with probe.open_gpu(self._device).without_barriers():
            yield from self._marked(backend, "step by step", lambda case: case.endswith("weighted hubs"))

    def _cooperative_launches(self, backend: Backend) -> Iterator[tuple[str, bool]]:
        yield from self._on_both_grids(backend, _is_on_levels)
        for method, nodes in _WHOLE_RUNS.items():
            run = functools.partial(detect, speed.planted(nodes), method, seed=0, population=4, generations=1)
            ours, theirs = run(backend="cuda", device=self._device, progress=False), run(backend="cpu", progress=False)
            yield f"a whole run of {method}", np.array_equal(ours.front.labels, theirs.front.labels)
        self.report["backends"]["cuda"] |= probe.facts()  # by now it is known whether the launches were granted

    def _rates(self) -> Iterator[None]:
        """Edges × individuals scored in a second, on a random graph."""
        random = np.random.default_rng(0)
        graph = Graph.from_edges(np.unique(np.sort(random.integers(0, _NODES, (_EDGES, 2))), axis=0))
        for name, backend in self._backends.items():
            labels = random.integers(0, 200, (_ROWS[name], graph.n_nodes), np.int32)
            try:
                self.report["backends"][name]["edges_per_second"] = _rate(backend.bound_to(graph), labels)
            except CannotCompile:
                continue
            except Exception as error:
                self.report["backends"][name].setdefault("error", speed.problem(error)["problem"])
            yield

    @functools.cached_property
    def _graph(self) -> Graph:
        return speed.planted(_TIMED_NODES)

    def _timings(self, tasks: tuple[str, ...]) -> Iterator[None]:
        about = {"nodes": self._graph.n_nodes, "edges": self._graph.n_edges, "contenders": {}}
        timings = self.report.setdefault("timings", about)
        contenders = speed.contenders(self._graph, self._device, None)
        if tasks == speed.POPULATIONS:
            contenders["cpu on two threads"] = speed.contenders(self._graph, None, 2)["cpu"]
        for name, prepare in contenders.items():
            for found in speed.timed(prepare, tasks, _ROUNDS):
                timings["contenders"].setdefault(name, {}).update(found)
                yield
        try:
            yield from self._kernels(timings, contenders["cuda"], tasks) if "cuda" in self._backends else ()
        except Exception as error:
            timings.setdefault("kernels", {}).update(speed.problem(error))

    def _kernels(self, timings: dict[str, Any], prepare: speed.Contender, tasks: tuple[str, ...]) -> Iterator[None]:
        gpu, ready, kernels = probe.open_gpu(self._device), prepare(), timings.setdefault("kernels", {})
        timings["device"] = timings.get("device") or timing.limits(gpu)

        def watched(task: str) -> dict[str, Any]:
            with timing.by_kernel(gpu, timings["device"]["bytes_per_second"]) as found:
                ready[task]()
            return found

        for task in tasks:
            kernels[task] = watched(task)
            yield
        if "leiden" in tasks:
            with gpu.without_barriers():
                kernels["leiden, step by step"] = watched("leiden")

    def _tests(self) -> Iterator[None]:
        """In a process of their own, whose lines are read as they come."""
        if "cuda" not in self._backends:
            self.report["tests"] = {"problem": "they need a GPU"}
            return
        found = self.report["tests"] = {"passed": 0, "skipped": 0, "failed": []}
        command = [sys.executable, "-m", "pytest", "--gpu", f"--device={probe.open_gpu(self._device).number}"]
        command += ["--verbose", "--color=no", "--tb=line", "-p", "no:cacheprovider", *_TESTS]
        others = []
        with subprocess.Popen(
            command, cwd=CHECKOUT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        ) as self.pytest:
            try:
                for line in self.pytest.stdout or ():
                    if not (outcome := _OUTCOME.match(line)):
                        others.append(line)
                    elif outcome[2] in ("FAILED", "ERROR"):
                        found["failed"].append(outcome[1])
                    else:
                        found[outcome[2].lower()] += 1
                    yield
            except BaseException:
                self.pytest.kill()
                raise
        if self.pytest.returncode:
            found["error"] = "".join(others[-60:])


def _rate(backend: Backend, given: np.ndarray) -> float:
    seconds = []
    with backend.scope():
        labels = backend.upload(given)
        for _ in range(5):
            started = time.perf_counter()
            backend.download(backend.totals(labels, Request()))
            seconds.append(time.perf_counter() - started)
    return float(len(labels) * backend.graph.n_edges / np.median(seconds))
