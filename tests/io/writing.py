"""Writers of each format that share no code with the readers: other libraries', or a few lines."""

import csv
import io

import networkx as nx
import scipy.io
import scipy.sparse


def _by(writer, **options):
    def write(graph):
        file = io.BytesIO()
        writer(graph, file, **options)
        return file.getvalue()

    return write


def _rows(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode()


def _table(delimiter):
    return lambda graph: _rows([("source", "target", "weight"), *graph.edges(data="weight")], delimiter)


def _named_matrix(graph):
    rows = zip(graph, nx.to_numpy_array(graph).tolist(), strict=True)
    return _rows([["", *graph], *([node, *row] for node, row in rows)], ",")


def _matrix(writer):
    return _by(lambda graph, file: writer(file, nx.to_scipy_sparse_array(graph, dtype=float, format="csc")))


def _metis(graph):
    lines = [" ".join(f"{v + 1} {graph[u][v]['weight']}" for v in graph[u]) for u in graph]
    return "\n".join([f"{len(graph)} {graph.number_of_edges()} 1", *lines, ""]).encode()


NAMED = {  # these keep any names
    "g.csv": _table(","),
    "g.tsv": _table("\t"),
    "matrix.csv": _named_matrix,
    "g.graphml": _by(nx.write_graphml),
    "g.gexf": _by(nx.write_gexf),
    "g.gml": _by(nx.write_gml),
}
NUMBERED = {  # these keep the order of the nodes
    "g.mtx": _matrix(scipy.io.mmwrite),
    "g.npz": _matrix(scipy.sparse.save_npz),
    "g.mat": _matrix(lambda file, matrix: scipy.io.savemat(file, {"A": matrix})),
    "z.mat": _matrix(lambda file, matrix: scipy.io.savemat(file, {"A": matrix.toarray()}, do_compression=True)),
    "g.net": _by(nx.write_pajek),
    "g.graph": _metis,
    "g.edges": lambda graph: f"# nodes {len(graph)}\n".encode() + _by(nx.write_weighted_edgelist)(graph),
}
