"""The options that several commands have, and the reading of what they name."""

import contextlib
import functools
import io
import json
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import click

from gpucd.errors import InputError
from gpucd.runtime import checks

if TYPE_CHECKING:
    import numpy as np

    from gpucd.graph import Graph
    from gpucd.graph.kind import Kind
    from gpucd.io.parsed import Parsed
    from gpucd.results.cover import Cover

Command = Callable[..., Any]


def _together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda done, option: option(done), reversed(options), command)


def _silence(_: click.Context, __: click.Parameter, quiet: bool) -> bool:
    logging.getLogger("gpucd.compile").disabled = quiet
    return quiet


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
quiet = click.option("-q", "--quiet", is_flag=True, callback=_silence, help="Show no progress.")
backend = click.option("--backend", default="auto", metavar="NAME", help="auto (default), cuda, cpu or numpy.")
device = click.option("--device", type=int, help="The GPU to use.")
threads = click.option("--threads", type=int, help="A cap on the threads.")
cluster = _together(
    click.option("--workers", type=int, metavar="N", help="Start so many local Dask workers."),
    click.option("--scheduler", metavar="ADDRESS", help="Use a running Dask scheduler."),
)
time_limit = click.option("--time-limit", type=float, metavar="SECONDS", help="Stop a search after this long.")
evaluations = click.option("--evaluations", type=int, metavar="N", help="A budget of partitions to score or make.")
objective_settings = _together(
    click.option("--resolution", type=float, help="Of modularity or CPM. Higher gives smaller communities."),
    click.option("--density-lambda", type=float, help="Modularity density's λ."),
    click.option("--r", type=float, help="Community score's exponent."),
    click.option("--alpha", type=float, help="Community fitness's exponent."),
)
node_sizes = click.option("--node-sizes", metavar="FILE", help="Each node and what it counts as in CPM.")
truth_attr = click.option("--truth-attr", metavar="NAME", help="The node attribute or column of the known groups.")
truth = _together(click.option("--truth", metavar="FILE", help="Known groups to compare with."), truth_attr)
label = click.option("--label", metavar="NAME", help="The node attribute to show in place of a node's own name.")
out = click.option(
    "-o",
    "--out",
    multiple=True,
    metavar="FILE",
    help="Write .csv, .tsv, .parquet, .json, .clu, .graphml, .gexf, or the explorer as .html; - is standard output.",
)
keep_attributes = click.option(
    "--keep-attributes/--drop-attributes", default=None, help="Whether to write the nodes' attributes too."
)
plot = click.option("--plot", metavar="FILE", help="Draw an overview, as .png, .pdf or .svg.")
selecting = _together(
    click.option("--select", metavar="NAME|INDEX", help="Report the front's best member by an objective, or this one."),
    click.option("--select-n-communities", type=click.IntRange(1), metavar="K", help="Report the member nearest to K."),
    click.option("--select-resolution", type=click.FloatRange(0), metavar="R", help="Report the best member at R."),
)
_READING = _together(
    click.option("--attributes", metavar="FILE", help="A table of the nodes, with a column for each attribute."),
    click.option("--format", metavar="NAME", help="The graph's format, if it is not detected rightly."),
    click.option("--source", metavar="COLUMN", help="The column of the first ends, by name or number from 1."),
    click.option("--target", metavar="COLUMN", help="The column of the second ends."),
    click.option("--weight", metavar="COLUMN", help="The column or attribute of the weights."),
    click.option("--unweighted", is_flag=True, help="Ignore weights."),
    click.option("--header/--no-header", default=None, help="Whether a table starts with column names."),
    click.option("--encoding", metavar="NAME", help="For text other than UTF-8, UTF-16 and Windows-1252."),
    click.option("--variable", metavar="NAME", help="The matrix, sheet or archive member to read."),
    click.option("--directed", is_flag=True, help="Keep the direction of the edges."),
    click.option("--signed", is_flag=True, help="Keep negative weights."),
    click.option("--bipartite", is_flag=True, help="Sources and targets, or rows and columns, are two sides."),
    click.option("--side-attr", metavar="NAME", help="The node attribute that holds the two sides."),
    click.option("--layer", metavar="COLUMN", help="The column or attribute of the edges' layers."),
    click.option("--coupling", metavar="NAME", help="ordinal or categorical: a community for each node and layer."),
    click.option("--omega", type=float, help="The weight that ties a node's copies; 1 by default."),
    click.option("--layer-weights", metavar="A,B,...", help="A factor for each layer, or LAYER=FACTOR for some."),
    click.option("--partition-format", metavar="NAME", help="pairs, labels or communities."),
)


@dataclass
class Reader:
    """Reads files as the options say. Standard input is read once and kept."""

    attributes: str | None
    format: str | None
    source: str | None
    target: str | None
    weight: str | None
    unweighted: bool
    header: bool | None
    encoding: str | None
    variable: str | None
    partition_format: str | None
    directed: bool
    signed: bool
    bipartite: bool
    side_attr: str | None
    layer: str | None
    coupling: str | None
    omega: float | None
    layer_weights: str | None

    @property
    def kind(self) -> dict[str, Any]:
        """The arguments that choose the graph's kind."""
        factors: Any = None
        if self.layer_weights is not None:
            pairs = [text.rpartition("=") for text in names([self.layer_weights])]
            factors = [_value(factor) for *_, factor in pairs]
            factors = (
                dict(zip((pair[0] for pair in pairs), factors, strict=True)) if "=" in self.layer_weights else factors
            )
        same = {name: getattr(self, name) for name in ("directed", "signed", "layer", "coupling", "omega")}
        return same | {"bipartite": self.side_attr or self.bipartite, "layer_weights": factors}

    def for_kind(self, kind: "Kind") -> "Reader":
        """With the options that read a graph of that kind, where none says otherwise."""
        flags: dict[str, Any] = {name: True for name in ("directed", "signed", "bipartite") if getattr(kind, name)}
        if self.layer is not None and self.coupling is None:
            flags |= {"coupling": kind.coupling, "omega": kind.omega if self.omega is None else self.omega}
        return replace(self, **flags)

    @functools.cached_property
    def _stdin(self) -> bytes:
        from gpucd.io.archives import open_source

        return open_source("-", self.variable).data

    def _open(self, path: str) -> Any:
        if path != "-":
            return path
        stream = io.BytesIO(self._stdin)
        stream.name = "standard input"
        return stream

    def parse(self, path: str) -> "Parsed":
        """A graph file's contents."""
        from gpucd.graph.kind import KindRequest
        from gpucd.graph.origin import Options
        from gpucd.io import graphs

        if self.weight and self.unweighted:
            raise InputError("--weight and --unweighted contradict each other")
        weight = None if self.unweighted else self.weight or "weight"
        options = Options(
            self.format, weight, self.source, self.target, self.header, self.variable, KindRequest.of(self.kind)
        )
        return graphs.parse(self._open(path), options, self.encoding)

    def graph(self, path: str, parsed: "Parsed | None" = None) -> "Graph":
        """A graph file, or the built-in karate club."""
        from gpucd.graph import Graph
        from gpucd.graph.kind import KindRequest
        from gpucd.io import built_in, graphs

        if built_in.is_meant(path):
            graph = graphs.as_graph(path, **self.kind)
        else:
            graph = Graph.from_edge_list((parsed or self.parse(path)).edges, KindRequest.of(self.kind))
        return graph if self.attributes is None else Graph(graph, attributes=self._open(self.attributes))

    def partition(self, path: str, graph: "Graph", attribute: str | None = None) -> "np.ndarray":
        """A partition file, or the built-in karate club's split."""
        from gpucd.io import built_in, given, read_partition

        if built_in.is_meant(path):
            return given.as_partitions(path, graph)[0]
        return read_partition(
            self._open(path), graph, attribute=attribute, format=self.partition_format, encoding=self.encoding
        )

    def cover(self, path: str, graph: "Graph") -> "Cover":
        """A file of groups that may overlap."""
        from gpucd.results.cover import read_cover

        return read_cover(self._open(path), graph, format=self.partition_format, encoding=self.encoding)

    def truth(self, path: str | None, attribute: str | None, graph: "Graph", graph_path: str) -> Any:
        """Known groups, if any were asked for. An attribute with no file is the graph's own."""
        if attribute and self.attributes and not path:
            from gpucd.io.given import as_partitions

            columns = graph.attributes
            return as_partitions(columns[checks.one_of("attribute", attribute, list(columns))], graph)[0]
        return self.partition(path or graph_path, graph, attribute) if path or attribute else None


def reading(command: Command) -> Command:
    """Give a command the options of reading files, and hand it them as a `Reader`."""

    @functools.wraps(command)
    def with_reader(**options: Any) -> Any:
        reader = Reader(**{field.name: options.pop(field.name) for field in fields(Reader)})
        from gpucd.runtime import parallel

        with parallel.capped(options.get("threads")):
            return command(reader=reader, **options)

    return _READING(with_reader)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were not left out."""
    return {name: value for name, value in options.items() if value is not None}


def selection(options: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `selecting` out, as the arguments of `Result.select`."""
    from gpucd.qualities.named import resolve

    which, n_communities, resolution = (options.pop(f"select{name}") for name in ("", "_n_communities", "_resolution"))
    is_index = which is not None and which.removeprefix("-").isdecimal()
    chosen = given(
        {"which": int(which) if is_index else which, "n_communities": n_communities, "resolution": resolution}
    )
    if len(chosen) > 1:
        raise InputError("give one of --select, --select-n-communities and --select-resolution")
    if which is not None and not is_index:
        resolve(which)
    return chosen


def assignment(text: str) -> tuple[str, list[Any]]:
    """``NAME=VALUE,VALUE`` as a parameter's name and its values: numbers, or else text."""
    name, equals, values = text.partition("=")
    if not (name and equals):
        raise InputError(f"expected NAME=VALUE, not {text!r}")

    return name.replace("-", "_"), [_value(part.strip()) for part in values.split(",")]


def _value(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def names(texts: Sequence[str]) -> list[str]:
    """The names in repeated options, each of which may list several with commas."""
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def echo(text: str, err: bool = False) -> None:
    """With a question mark for each letter that the console's encoding lacks."""
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "replace").decode(encoding), err=err)


def print_json(report: dict[str, Any]) -> None:
    """The report as strict JSON, in which a value that is not finite is null."""
    click.echo(json.dumps(json.loads(json.dumps(report), parse_constant=lambda _: None), indent=2))


def print_table(rows: Sequence[Sequence[Any]]) -> None:
    """Rows in aligned columns."""
    cells = [[f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@contextlib.contextmanager
def client(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A Dask client, or None for neither option."""
    if workers is None and scheduler is None:
        yield None
        return
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler contradict each other")
    from gpucd.workers.cluster import connect, local_cluster

    with connect(scheduler) if scheduler is not None else local_cluster(workers) as opened:
        yield opened


def threads_each(workers: int | None, threads: int | None) -> int | None:
    """Local workers share the cores out among them."""
    from gpucd.runtime import parallel

    return max(1, parallel.thread_count() // workers) if workers and threads is None else threads
