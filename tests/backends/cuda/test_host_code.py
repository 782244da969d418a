import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd import InputError, detect, evaluate
from gpucd.backends.cuda import memory, probe, sources
from tests.emulator import stand_in
from tests.helpers import QUICK, assert_same_result, weighted

PAPERS = [name for name in gpucd.methods.NAMES if name not in ("memetic", "leiden")]
LABELS = np.random.default_rng(0).integers(0, 5, (40, 34))


@pytest.mark.parametrize("method", gpucd.methods.NAMES)
@pytest.mark.parametrize("weight", ["weight", None])
def test_the_chunk_size_changes_nothing(cuda, monkeypatch, method, weight):
    graph, options = (gpucd.Graph(weighted(nx.karate_club_graph()), weight), {"population": 37, "generations": 2})
    expected = detect(graph, method, seed=1, backend="cpu", **options)
    for room, warp in (2**31, 32), (2_000, 1):
        monkeypatch.setattr(memory, "_CHUNK_BYTES", room)
        monkeypatch.setattr("gpucd.backends.cuda.tally.LEAST_TILE", warp)
        assert_same_result(detect(graph, method, seed=1, backend="cuda", **options), expected)


@pytest.mark.parametrize("method", PAPERS)
def test_a_generation_s_traffic_does_not_grow_with_the_nodes(emulated, method):
    def traffic(cliques):
        marks, options = [], {"init": "random"} if method in ("apmoea", "apea") else {}
        with emulated() as machine:
            graph = nx.ring_of_cliques(cliques, 5)
            options |= QUICK | {"seed": 0, "backend": "cuda"}
            detect(graph, method, callback=lambda _: marks.append(machine.transferred), **options)
        return np.diff(marks).max()

    few, many = traffic(10), traffic(400)
    assert 0 < many <= few + 8 * 2 * QUICK["population"]  # an archive's size, and so its row indices, may differ
    assert many < 2000


MOST_CALLS = {"moga-net": 18, "moead": 37, "mopio": 28, "ne-net": 111, "e-net": 148, "apmoea": 34, "apea": 34}


@pytest.mark.parametrize("method", PAPERS)
def test_a_generation_waits_once(emulated, method):
    marks, graph = [], nx.ring_of_cliques(20, 5)
    with emulated() as machine:
        options = {"seed": 0, "population": 20, "generations": 3, "backend": "cuda"}
        detect(graph, method, callback=lambda _: marks.append((machine.calls.total(), machine.waits)), **options)
    calls, waits = np.diff(marks, axis=0).max(axis=0)
    assert calls <= MOST_CALLS[method] and waits == 1


@pytest.mark.parametrize("dtype", ["?", "i2", "f8", "c16"])
def test_rows_of_any_type_are_taken(cuda, karate, dtype):
    backend, whole = gpucd.backends.open_backend(karate, "cuda"), np.random.default_rng(0).integers(0, 9, (5, 2500))
    parts = [cuda.asarray(whole[:2].astype(dtype)), cuda.asarray(whole[2:].T.astype(dtype)).T]
    assert backend.take(np.array([4, 0, -2]), parts).get().tolist() == whole.astype(dtype)[[4, 0, -2]].tolist()
    with pytest.raises(IndexError):
        backend.take(np.array([5]), parts)


class Tensor:
    """Another library's array."""

    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x[::-2], lambda x: x.T.copy().T, lambda x: x * 1.0 - 9])
@pytest.mark.parametrize("wrap", [lambda x: x, Tensor])
def test_device_labels_give_device_scores(cuda, karate, form, wrap):
    scores = evaluate(karate, wrap(form(cuda.asarray(LABELS))))
    assert isinstance(scores["nra"], cuda.ndarray)
    np.testing.assert_equal(
        {name: row.get() for name, row in scores.items()}, evaluate(karate, form(LABELS), backend="cpu")
    )
    assert isinstance(gpucd.community_sums(karate, cuda.asarray(LABELS)).size, cuda.ndarray)


def test_bad_device_labels(cuda, karate):
    with pytest.raises(InputError, match=r"has 0\.5"):
        evaluate(karate, cuda.asarray(np.full(34, 0.5)))
    with pytest.raises(InputError, match="on a GPU"):
        evaluate(karate, cuda.asarray(LABELS), backend="cpu")


def test_choosing_a_device_leaves_the_others_alone(emulated, karate):
    with emulated(devices=2) as machine:
        assert detect(karate, "moead", device=1, **QUICK).backend == "cuda"
        assert {device for *_, device in machine.launches} == {1}
        assert machine.touched == {1}
        evaluate(karate, LABELS, device=0)
        machine.set_device(0)
        evaluate(karate, LABELS, device=1)
        assert machine.current == 0  # which is in use now
        with pytest.raises(gpucd.BackendError, match="no GPU 2"):
            evaluate(karate, LABELS, device=2)


@pytest.mark.parametrize("allocator", ["cupy", "rmm", "bare"])
def test_out_of_memory_means_smaller_chunks_and_at_last_the_sizes(emulated, allocator):
    graph = gpucd.Graph(nx.cycle_graph(1000))
    labels = np.tile(np.arange(1000), (64, 1))
    with emulated(memory=400_000, claimed_free=10**10, allocator=allocator) as machine:
        np.testing.assert_equal(evaluate(graph, labels, device=0), evaluate(graph, labels, backend="cpu"))
        machine.memory = machine.used + 20_000
        with pytest.raises(MemoryError, match="one row of 64 needs about 44 kB"):
            evaluate(graph, labels, device=0)
        with pytest.raises(gpucd.BackendError, match="the graph of 5,000 edges needs about"):
            evaluate(nx.cycle_graph(5000), np.arange(5000), device=0)


def test_memory_that_another_allocator_holds_is_not_taken_for_used(emulated):
    with emulated(allocator="rmm", claimed_free=1):
        assert probe.open_gpu().memory.free() == 2**36


def test_cupy_s_own_pool_is_known_and_the_host_s_memory_is_not_the_device_s():
    cupy = pytest.importorskip("cupy")
    assert memory.Memory(cupy, 0)._pool() is cupy.get_default_memory_pool()
    with cupy.cuda.using_allocator(lambda size: None):
        assert memory.Memory(cupy, 0)._pool() is None
    assert memory.is_exhaustion(cupy.cuda.memory.OutOfMemoryError(1, 1))
    assert memory.is_exhaustion(cupy.cuda.runtime.CUDARuntimeError(2))
    assert issubclass(cupy.cuda.driver.CUDADriverError, Exception)
    assert callable(cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor)
    with pytest.raises(MemoryError) as caught:
        np.empty(2**59, np.uint8)
    assert not memory.is_exhaustion(caught.value)


def test_work_follows_the_caller_s_stream_and_precedes_it(cuda, karate):
    with cuda.cuda.Stream(non_blocking=True):
        scores = evaluate(karate, cuda.asarray(LABELS) + 0, "modularity")["modularity"] + 0.0
        np.testing.assert_equal(scores.get(), evaluate(karate, LABELS, "modularity", "cpu")["modularity"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xp: {"out": xp.zeros(6, np.float32)}, "out must hold float64"),
        (lambda xp: {"out": xp.zeros(12)[::2]}, "contiguous"),
        (lambda xp: {"out": np.zeros(6)}, "device array"),
        (lambda xp: {"rows": 2.0}, "rows must be a int64 scalar"),
        (lambda xp: {"rows": xp.zeros((), np.int64)}, "scalar"),
        (lambda xp: {"extra": 1}, "unknown arguments: extra"),
        (lambda xp: {"rows": 2**63}, "too large|out of bounds"),
    ],
)
def test_a_launch_is_checked_against_the_signature(cuda, change, message):
    arguments = {"key": 1, "rows": 2, "n": 3, "out": cuda.zeros(6)} | change(cuda)
    with pytest.raises((TypeError, OverflowError), match=message):
        probe.open_gpu().launch("uniform", 6, **arguments)


def test_a_struct_is_checked_and_laid_out_as_the_compiler_does(cuda):
    gpu, names = probe.open_gpu(), ("Tally", "Segments", "Inside", "Formulas")
    with pytest.raises(TypeError, match="counts must hold uint32"):
        gpu.struct("Inside", counts=cuda.zeros(1), weights=None)
    with pytest.raises(TypeError, match="tally must be a Tally"):
        gpu.launch("fit_totals", 1, tally=gpu.struct("Inside", counts=None, weights=None), is_weighted=0, totals=None)
    stores = "".join(f"out[{i}] = sizeof({name});" for i, name in enumerate(names))
    source = sources.files()["totals.cu"] + sources._texts()["segments.cuh"]
    source += f'extern "C" __global__ void sizes(i64* out) {{ {stores} }}'
    sizes = cuda.zeros(len(names), np.int64)
    cuda.RawModule(code=source, options=sources.OPTIONS).get_function("sizes")((1,), (1,), (sizes,))
    assert sizes.get().tolist() == [sources.struct_dtype(name).itemsize for name in names]


def test_the_stand_in_refuses_what_cupy_refuses(cuda):
    array = cuda.zeros(3)
    mistakes = [np.asarray, lambda x: x + np.ones(3), lambda x: x.sum(initial=0)]
    if stand_in.real:  # whose signatures it reads
        mistakes.append(lambda x: cuda.sort(x, stable=True))
    for mistake in mistakes:
        with pytest.raises(TypeError):
            mistake(array)


def test_float32_denormals_are_flushed_as_under_cupy(cuda):
    tiny = cuda.asarray(np.full(1, 1e-30, np.float32))
    assert (tiny * np.float32(1e-10)).get() == 0
    source = 'extern "C" __global__ void shrink(float* x, float by) { *x *= by; }'
    cuda.RawModule(code=source, options=sources.OPTIONS).get_function("shrink")((1,), (1,), (tiny, np.float32(1e-10)))
    assert tiny.get() == 0 < np.float32(1e-30) * np.float32(1e-10)


def test_a_chunk_of_a_huge_graph_fills_a_warp_if_memory_allows(emulated):
    def sizes(room):
        chunks = []
        with emulated(memory=room):
            probe.open_gpu().memory.in_chunks(64, 88 * 10**7, chunks.append, least=32)
        return {chunk.stop - chunk.start for chunk in chunks}

    assert (sizes(80 * 10**9), sizes(15 * 10**9)) == ({32}, {8})
