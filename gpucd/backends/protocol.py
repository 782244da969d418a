"""What every backend provides. The ``numpy`` backend is the specification of each operation."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpucd.backends.levels import Level, LevelSearch
from gpucd.graph import Graph
from gpucd.objectives import Builtin, CommunitySums, Request, Settings
from gpucd.runtime.arrays import Array
from gpucd.runtime.stopping import never

# Floats are added in runs of this many, in index order, and then the runs in order. That order is the
# same on every backend, so their totals agree to the bit.
SUM_BLOCK = 128

# Affinity propagation rounds responsibilities to multiples of 1 / EVIDENCE_GRID before it adds them,
# which makes the sums exact. No availability exceeds MAX_AVAILABILITY, so none decays to a denormal.
EVIDENCE_GRID = np.float32(2**24)
MAX_AVAILABILITY = np.float32(-1e-20)

WEDGES = 2**13


class FitTotals(NamedTuple):
    """Sums over the communities that have an edge, for the block model of `gpucd.judging.support`.

    Of the total volume, a community has the share i inside, and its own share squared is e. It has s nodes.
    """

    communities: np.ndarray
    cut: np.ndarray
    expected: np.ndarray  # e
    fit: np.ndarray  # i ln(i / e)
    spread: np.ndarray  # s ln s
    # Only without weights:
    pairs: np.ndarray  # of nodes
    one_edge_gain: np.ndarray  # what the fit gains if a pair has one edge at most
    # Only with weights:
    expected_loops: np.ndarray  # e / s
    surplus: np.ndarray  # i, or e if that is more, where no node may pair with itself
    surplus_fit: np.ndarray  # the fit of that


class Votes(NamedTuple):
    """How each node's neighbours are spread over the communities, as (rows, n_nodes) arrays."""

    ally: Array  # int32: a random neighbour in the node's own community, or -1
    rival: Array  # int32: a random neighbour in the strongest other community, or -1
    lead: Array  # int64: the votes for the rival's community, less those for the node's own


class Similarity(NamedTuple):
    """Each node's candidate exemplars, as (n_nodes, width) host arrays. Every node lists itself."""

    values: np.ndarray  # float32
    columns: np.ndarray  # int32, ascending in each row


class Schedule(NamedTuple):
    """How affinity propagation iterates."""

    damping: float
    max_iterations: int
    patience: int  # it has converged when the exemplars were the same for this many iterations
    stopping: Callable[[], bool] = never  # once it is true, the preferences that remain may be left undone


class Backend(Protocol):
    """Operations on populations of one graph. Matrices are (rows, n_nodes), and stay on the backend."""

    name: str
    graph: Graph
    xp: Any  # the array module

    def bound_to(self, graph: Graph) -> "Backend":
        """The same backend, for another graph."""

    def scope(self) -> Any:
        """A context manager inside which `xp` makes its arrays in the right place."""

    def upload(self, array: Array) -> Array:
        """Bring an array to the backend, unless it is there."""

    def download(self, array: Array) -> np.ndarray:
        """Bring an array to the host, unless it is there."""

    def take(self, rows: np.ndarray, populations: Sequence[Array]) -> Array:
        """Some rows of the populations laid end to end."""

    def gather(self, values: Array, columns: Array) -> Array:
        """``values[row, columns[row, i]]`` for each row."""

    def free_memory(self) -> int:
        """The bytes that populations may take."""

    def totals(self, labels: Array, request: Request) -> Array:
        """The (9, rows) matrix of `Totals`, for labels of any whole values."""

    def scores(self, labels: Array, objectives: Sequence[Builtin], settings: Settings) -> Array:
        """The (objectives, rows) matrix of their values."""

    def community_sums(self, labels: Array, trimmed: bool = True) -> CommunitySums:
        """Sums in the column of each label. A row with a label outside 0..n-1 is relabelled first.

        Unless they must be `trimmed`, empty columns may follow the highest label's, which spares a GPU a wait.
        """

    def fit_totals(self, labels: Array) -> np.ndarray:
        """A host matrix with `FitTotals` in each row, for labels without a gap."""

    def wedges(self, labels: Array) -> np.ndarray:
        """A fixed sample of pairs of a node's neighbours in its community, for one row. Weights are ignored.

        The (2, WEDGES) host matrix says whether each pair is joined, and how likely their degrees there make that.
        """

    def relabel(self, labels: Array) -> Array:
        """Number the communities of each row 0..k-1 by first appearance, as int32."""

    def decode(self, genes: Array) -> Array:
        """The connected components of the links i - genes[i], numbered as by `relabel`."""

    def encode(self, labels: Array) -> Array:
        """Genes that `decode` turns into the connected parts of the communities, from int32 labels.

        A part's lowest node is its root. Each other node names its first neighbour that is a step nearer to the root.
        The root names its first neighbour in the part, or else itself.
        """

    def label_sums(self, labels: Array, values: np.ndarray, width: int) -> Array:
        """The (rows, width, k) sums for each label of int64 `values`, which are (nodes, k). Labels are int32."""

    def uniform(self, key: int, rows: int) -> Array:
        """float64 numbers in [0, 1)."""

    def lowest(self, random: Array, count: int) -> Array:
        """A mask of the `count` lowest numbers, at least one, in each row of what `uniform` gave. Ties all count."""

    def breed(self, genes: Array, parents: np.ndarray, mutation: np.ndarray, key: int) -> Array:
        """Children by uniform crossover of the (children, 2) parent rows, then neighbour mutation.

        Each gene of child c becomes a random neighbour with probability ``mutation[c]``.
        """

    def vote(self, labels: Array, ballots: Array, key: int) -> Votes:
        """A vote among each node's neighbours. `ballots` are int64 weights beside the CSR indices."""

    def merge_mutual(self, labels: Array) -> Array:
        """Merge the pairs of communities that are each other's best gain in modularity, under the lower label.

        On a tie the highest label is the best. The labels must be in 0..n-1.
        """

    def level_search(self, level: Level) -> LevelSearch:
        """Local search on a level, which is in host arrays, and on its large contractions."""

    def exemplars(self, similarity: Similarity, preferences: np.ndarray, schedule: Schedule) -> Array:
        """Affinity propagation: a (preferences, n_nodes) mask of the exemplars."""


def mutation_thresholds(mutation: np.ndarray) -> np.ndarray:
    """Probabilities as bounds on the 31 random bits that `Backend.breed` compares them with."""
    return np.rint(np.asarray(mutation, np.float64) * 2**31).astype(np.uint32)
