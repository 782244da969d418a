"""Objects of CuPy, cuDF, PyTorch and torch-geometric. The stand-ins refuse what the real ones do."""

import sys
import types

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucd
from gpucd import Graph, InputError

PAIRS, WEIGHTS = np.array([[0, 1], [1, 2], [2, 3], [0, 3], [0, 2]]), np.array([1.0, 2, 3, 4, 5])
EXPECTED = nx.to_numpy_array(nx.Graph((*pair, {"weight": w}) for pair, w in zip(PAIRS.tolist(), WEIGHTS, strict=True)))


def is_expected(graph):
    return np.array_equal(graph.to_scipy().toarray()[:4, :4], EXPECTED)


class OnGpu:
    def __init__(self, host):
        self._host = host

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a host NumPy array is not allowed")

    def __iter__(self):
        raise TypeError("not iterable")


class Cudf(OnGpu):
    __module__, __cuda_array_interface__ = "cudf.core", None

    def to_pandas(self):
        return self._host


class Tensor(OnGpu):
    def detach(self):
        return types.SimpleNamespace(cpu=lambda: types.SimpleNamespace(dtype="torch.int64", numpy=lambda: self._host))


class Data(types.SimpleNamespace):
    __module__ = "torch_geometric.data.data"

    def __iter__(self):
        return iter(vars(self).items())

    def edge_attrs(self):
        return [key for key in vars(self) if key.startswith("edge")]


@pytest.fixture(autouse=True)
def torch(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", types.SimpleNamespace(Tensor=Tensor))


def test_cupy_s_arrays(cuda):
    pairs, weights = cuda.asarray(PAIRS), cuda.asarray(WEIGHTS)
    assert is_expected(Graph.from_edges(pairs, weights)) and is_expected(Graph(pairs, weights))
    assert is_expected(Graph((pairs[:, 0], pairs[:, 1]), weights)) and is_expected(Graph(cuda.asarray(EXPECTED)))
    assert Graph(pairs, layer=cuda.asarray(np.array([7, 7, 8, 8, 8]))).kind.layers == (7, 8)
    sizes = np.array([1, 2, 3, 4])
    found = [gpucd.evaluate(PAIRS, [0, 0, 1, 1], "cpm", node_sizes=one) for one in (sizes, cuda.asarray(sizes))]
    np.testing.assert_equal(*found)


def test_cudf_s_frames_and_series_keep_their_names():
    frame = pd.DataFrame({"src": PAIRS[:, 0], "dst": PAIRS[:, 1], "weight": WEIGHTS})
    graph = Graph(Cudf(frame))
    assert is_expected(graph) and is_expected(Graph(PAIRS, Cudf(frame["weight"])))
    assert Graph.from_layers({"a": Cudf(frame), "b": Cudf(frame)}).n_edges == 10
    groups = pd.DataFrame({"vertex": [3, 1, 0, 2], "partition": [5, 6, 5, 6]})
    for labels in groups, groups.set_index("vertex")["partition"]:
        np.testing.assert_equal(gpucd.evaluate(graph, Cudf(labels)), gpucd.evaluate(graph, [0, 1, 1, 0]))


def test_torch_geometric_s_data(caplog):
    both, weights = Tensor(np.concatenate([PAIRS, PAIRS[:, ::-1]]).T), np.tile(WEIGHTS, 2)
    graph = Graph(Data(edge_index=both, edge_weight=Tensor(weights), num_nodes=6, x=Tensor(np.ones((6, 3)))))
    assert is_expected(graph) and (graph.n_nodes, graph.n_edges, caplog.text) == (6, 5, "")
    data = type("OwnData", (Data,), {})(edge_index=both, edge_attr=Tensor(weights[:, None]), num_nodes=4)
    assert not Graph(data).weighted and "weight='edge_attr'" in caplog.text
    assert is_expected(Graph(data, "edge_attr")) and is_expected(Graph(data, Tensor(weights)))
    assert Graph(data, None, directed=True).n_edges == 10


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (Data(num_nodes=3), "has no edge_index"),
        (Data(to_homogeneous=None), r"pass data\.to_homogeneous"),
        (type("Cora", (Data,), {"indices": None})(), r"dataset\[0\]"),
        (Data(edge_index=Tensor(PAIRS.T), edge_attr=Tensor(np.ones((5, 2))), num_nodes=4), "one number for each edge"),
        (Data(edge_index=Tensor(PAIRS.T), num_nodes=3), "must be from 0 to 2"),
    ],
)
def test_what_is_not_one_graph_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        Graph(data, "edge_attr")
