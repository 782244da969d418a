import networkx as nx
import numpy as np
import pytest

from gpucd import InputError, read_graph, read_partition
from gpucd.metrics import ari

GRAPH = nx.path_graph("abcde")


@pytest.mark.parametrize(
    "content",
    [
        "e 2\nd 2\nc 1\nb 1\na 1\n",
        "Community;Node\r\nx;a\r\nx;b\r\ny;e\r\nx;c\r\ny;d\r\n",
        "4\n4\n4\n9\n9\n",
        "1\t1\t1\t2\t2\n",
        "*Vertices 5\n1\n1\n1\n2\n2\n",
        "d e\nc a b\n",
        '[["a", "b", "c"], ["d", "e"]]',
    ],
)
def test_each_layout(write, content):
    assert ari(read_partition(write("p.txt", content), GRAPH), [0, 0, 0, 1, 1]) == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a 1\nb 1\nc 1\nd 2\n", "missing from the file: 'e'"),
        ("a 1\nb 1\nc 1\nd 2\ne 2\nz 2\n", "line 6.*not in the graph: 'z'"),
        ("a b c\nc d e\n", "'c' is in two groups"),
        ("1\n1\n2\n", "3 labels, but the graph has 5"),
    ],
)
def test_mismatches_are_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_partition(write("p.txt", content), GRAPH)


@pytest.mark.parametrize(
    ("graph", "partition", "attribute", "groups"),
    [
        ("Sawmill.net", "Sawmill.kcore.clu", None, 3),
        ("network.dat", "community.dat", None, 17),
        ("dolphin.txt", "real_label_dolphin.txt", None, 2),
        ("football.gml", "football.gml", "value", 12),
    ],
)
def test_real_files(data, graph, partition, attribute, groups):
    labels = read_partition(data / "formats" / partition, read_graph(data / "formats" / graph), attribute=attribute)
    assert np.unique(labels).tolist() == list(range(groups))


@pytest.mark.parametrize("content", ['""', '""\n1'])
def test_an_empty_first_row_is_refused(write, content):
    with pytest.raises(InputError):
        read_partition(write("p.csv", content), GRAPH)
