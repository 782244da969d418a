import contextlib
import os
import re
import shutil
import signal
import sys
from pathlib import Path

import hypothesis
import pytest

import gpucd
from gpucd.backends.cuda import probe

pytest_plugins = ["tests.absent"]
DATA = Path(os.environ.get("GPUCD_DATA", Path(__file__).parents[2] / "shared" / "data"))

# The slowest tests and cases, which are left to `make test-thorough` so that CI ends within half an hour.
THOROUGH = re.compile(
    r"""cuda/test_sanitizers | cuda/test_planted_faults
    | compiles_with_no_spills\[(80|89|90|120)
    | every_kind_of_hub_equals_the_host_s\[False-front | fewer_individuals_a_launch.*\[(modularity|front)
    | kinds/test_search.*agree_to_the_bit\[front-(ordinal|bipartite|categorical|directed\])
    | shipped_code_gives_the_answer | finds_the_shortest_code_of_a_tiny_graph | a_worker_may_die_at_any_moment
    | a_negligible_change_moves_next_to_nothing | isolated_nodes_change_no_answer_s_quality
    | a_wrong_kernel_and_a_failed_test | in_jupyter_lab_the_choice
    | a_random_graph_gets_igraph_s_modularity\[memetic""",
    re.VERBOSE,
)

os.environ["MPLBACKEND"] = "Agg"
hypothesis.settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("GPUCD_EXAMPLES", "40")),
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests, and those on an emulated GPU")
    parser.addoption("--gpu", action="store_true", help="run only the cuda backend's tests, on a real device")
    parser.addoption("--device", type=int, help="the GPU for that")


def pytest_configure(config):
    if config.getoption("--gpu"):
        try:
            gpu = probe.open_gpu(config.getoption("--device"))
            gpu.xp.cuda.runtime.setDevice(gpu.number)
        except gpucd.BackendError as error:
            raise pytest.UsageError(str(error)) from None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    def uses_cuda(item):
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        return "cuda" in item.fixturenames or parameters.get("backend") == "cuda"

    def emulates(item):
        return "emulated" in item.fixturenames or item.path.parent.name == "cuda"

    if config.getoption("--gpu"):
        items[:] = filter(uses_cuda, items)
        return
    for item in items:
        if THOROUGH.search(item.nodeid):
            item.add_marker("thorough")
        if item.get_closest_marker("posix") and os.name != "posix":
            item.add_marker(pytest.mark.skip("it needs fork, or POSIX's signals or special files"))
    if config.getoption("--quick"):
        slow = {item for item in items if item.get_closest_marker("slow") or uses_cuda(item) or emulates(item)}
        config.hook.pytest_deselected(items=list(slow))
        items[:] = [item for item in items if item not in slow]


@pytest.fixture(autouse=True)
def usual_signals(request):
    """For the `posix` tests. A job in the background inherits SIGINT as ignored, and hands that on to its children."""
    wanted = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    is_needed = request.node.get_closest_marker("posix")
    inherited = {number: signal.signal(number, handler) for number, handler in wanted.items() if is_needed}
    yield
    for number, handler in inherited.items():
        signal.signal(number, handler)


@pytest.fixture(autouse=True)
def closed_figures():
    """Matplotlib warns whichever test opens the twenty-first."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def emulated():
    """The context manager that emulates a GPU."""
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the emulator needs g++ on Linux")
    from tests.emulator import emulated

    return emulated


@pytest.fixture
def cuda(request):
    """CuPy: the real one under --gpu, and otherwise the stand-in."""
    real = request.config.getoption("--gpu")
    with contextlib.nullcontext() if real else request.getfixturevalue("emulated")():
        yield probe.open_gpu().xp


@pytest.fixture(params=["numpy", "cpu", "cuda"])
def backend(request):
    if request.param == "cuda":
        request.getfixturevalue("cuda")
    return request.param


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the real networks and files are not there; set GPUCD_DATA")
    return DATA


@pytest.fixture(scope="session")
def network(data):
    return lambda name: gpucd.read_graph(data / "networks" / f"{name}.edges.gz", weight=None)


@pytest.fixture(scope="session")
def karate():
    return gpucd.datasets.karate().graph


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def low_borders(monkeypatch):
    """Tiny graphs count as large, and cross to the host after a level or two."""
    monkeypatch.setattr("gpucd.multilevel.tuning.SMALL_LEVEL", 12)
    monkeypatch.setattr("gpucd.multilevel.tuning.GRAFTABLE_LEVEL", 30)
    monkeypatch.setattr("gpucd.backends.cpu.levels._CHUNK_SIZE", 4)
    monkeypatch.setattr("gpucd.backends.cpu.levels._THREADED_SIZE", 0)
    monkeypatch.setattr("gpucd.backends.cpu.levels._PAUSE", 50)
