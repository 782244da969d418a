"""Writers of each format that share no code with the readers: other libraries', or a few lines."""

import csv
import gzip
import io
import json
import tarfile
import zipfile

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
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


def _frame(rows, columns=("source", "target", "weight")):
    return pd.DataFrame(rows, columns=columns)


def _networkx(rows, key="weight"):
    return nx.Graph([(u, v, {key: w}) for u, v, w in rows])


def _matrix(rows):
    return nx.to_pandas_adjacency(_networkx(rows))


def _bytes(save):
    save(file := io.BytesIO())
    return file.getvalue()


def _csv(rows):
    return _frame(rows).to_csv(index=False).encode()


def _zip(file, rows):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/README.txt", "1 2\n")
        archive.writestr("data/edges.csv.gz", gzip.compress(_csv(rows), mtime=0))


def _tar(file, rows):
    with tarfile.open(fileobj=file, mode="w:xz") as archive:
        for name, content in {"x/meta.x": b"name: x", "x/out.x": _csv(rows), "x/ent.x": b"1 a"}.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


def _h5ad(file, rows):
    """As anndata lays it out; the tests of `gpucd.tl` read what anndata itself wrote."""
    matrix = scipy.sparse.csr_array((frame := _matrix(rows)).to_numpy())
    with h5py.File(file, "w") as out:
        out.create_dataset("obs/_index", data=list(map(str, frame.index)), dtype=h5py.string_dtype())
        out["obs"].attrs["_index"] = "_index"
        for part in "data", "indices", "indptr":
            out[f"obsp/connectivities/{part}"] = getattr(matrix, part)
        out["obsp/connectivities"].attrs.update({"encoding-type": "csr_matrix", "shape": matrix.shape})


def _lines(rows, pattern, head="", tail=""):
    return (head + "".join(pattern.format(*row) + "\n" for row in rows) + tail).encode()


def _dl_half(rows):
    matrix = _matrix(rows)
    head = f"dl n={len(matrix)} format=lowerhalf diagonal absent\nlabels:\n{','.join(map(str, matrix))}\ndata:\n"
    return (head + "\n".join(" ".join(map(str, row[:i])) for i, row in enumerate(matrix.to_numpy()))).encode()


def _tgf(rows):
    number = {name: i for i, name in enumerate(_networkx(rows), 1)}
    nodes = _lines(number.items(), "{1} {0}", tail="#\n")
    return nodes + _lines([(number[u], number[v], w) for u, v, w in rows], "{} {} {}")


FROM_ROWS = {  # each takes (u, v, weight) tuples; a plain one drops the weights
    "numbered rows.csv": lambda rows: pd.DataFrame(rows).to_csv().encode(),
    "r.txt": lambda rows: _lines(
        [(3 * i + 2, *row) for i, row in enumerate(rows)], '"{}" "{}" "{}" {}', '"V1" "V2" "V3"\n'
    ),
    "counts.tsv": lambda rows: _frame(rows, ["ego", "alter", "n_score"]).to_csv(index=False, sep="\t").encode(),
    "cytoscape.csv": lambda rows: _lines(
        [(i, *row) for i, row in enumerate(rows)], "{},{} (pp) {},{}", "SUID,name,weight\n"
    ),
    "matrix.csv": lambda rows: _matrix(rows).replace(0, np.nan).to_csv(na_rep="NA").encode(),
    "r matrix.csv": lambda rows: (
        (m := _matrix(rows)).set_axis([f"V{i + 1}" for i in range(len(m))], axis=1).to_csv().encode()
    ),
    "g.xlsx": lambda rows: _bytes(lambda file: _frame(rows).to_excel(file, index=False, startrow=2, startcol=1)),
    "matrix.xlsx": lambda rows: _bytes(_matrix(rows).to_excel),
    "g.parquet": lambda rows: _frame(rows).to_parquet(),
    "g.feather": lambda rows: _bytes(_frame(rows).to_feather),
    "g.h5ad": lambda rows: _bytes(lambda file: _h5ad(file, rows)),
    "g.zip": lambda rows: _bytes(lambda file: _zip(file, rows)),
    "g.tar.xz": lambda rows: _bytes(lambda file: _tar(file, rows)),
    "g.csv.zst": lambda rows: pa.compress(_csv(rows), "zstd", asbytes=True),
    "node-link.json": lambda rows: json.dumps(nx.node_link_data(_networkx(rows, "value"), edges="links")).encode(),
    "adjacency.json": lambda rows: json.dumps(nx.adjacency_data(_networkx(rows))).encode(),
    "records.json": lambda rows: _frame(rows).to_json(orient="records").encode(),
    "g.cyjs": lambda rows: json.dumps(nx.cytoscape_data(_networkx(rows))).encode(),
    "g.dot": lambda rows: _lines(
        rows, '"{}" -- {{ {}:n }} [weight={}]; // x', "graph { node [shape=box] rankdir=LR\n", "}"
    ),
    "list.dl": lambda rows: _lines(
        rows, "{} {} {}", f"DL n={len(_networkx(rows))}\nformat = edgelist1\nlabels embedded:\ndata:\n"
    ),
    "half.dl": _dl_half,
    "g.tgf": _tgf,
    "dict.txt": lambda rows: "\n".join(nx.generate_edgelist(_networkx(rows, "Weight"), delimiter=",")).encode(),
    "plain.sif": lambda rows: _lines(rows, "{} pp {}"),
    "plain sif.txt": lambda rows: _lines(rows, "{}\tpp\t{}"),
    "plain.adjlist": lambda rows: "\n".join(nx.generate_adjlist(_networkx(rows))).encode(),
    "plain lists.tsv": lambda rows: _lines(
        [(u, ",".join(map(str, near))) for u, near in _networkx(rows).adjacency()], "{}\t{}"
    ),
    "plain count.txt": lambda rows: _lines(rows, "{} {}", "" if isinstance(rows[0][0], str) else f"899 {len(rows)}\n"),
}
