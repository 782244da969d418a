"""Whether ``auto`` takes the GPU: only if this one job should end sooner there, with all that starting costs.

The CPU's rates are from docs/benchmarks.md. The GPU's are estimates, on the slow side, since none has been measured.
"""

from typing import NamedTuple

from gpucd.graph import Graph

_SCORING = "pack.cu", "tally.cu", "totals.cu", "variation.cu"  # the last has the trial kernel
_EVOLVING = *_SCORING, "labels.cu", "copies.cu", "votes.cu"
_SEARCHING = *_SCORING, "labels.cu", "copies.cu", "judging.cu"

# Seconds of one core.
_CPU_SCORING = 0.22e-9  # for each node and edge of a row
_CPU_BREEDING = 10e-9  # for each gene
_CPU_SEARCHING = 0.25e-6  # for each node and edge, in one run of Leiden

_CALL = 30e-6  # seconds for the host to ask something of the device
_UPLOAD_LABEL, _UPLOAD_EDGE = 0.5e-9, 20e-9  # seconds, with narrowing the labels and cutting the edges into segments
_CORES_FOR_POPULATIONS, _CORES_FOR_SEARCHING = 12, 8  # that a modest GPU is taken to be worth


class Job(NamedTuple):
    """What a call would cost on either backend, once that has started."""

    core_seconds: float = 0.0
    gpu_seconds: float = 0.0
    kernels: tuple[str, ...] = ()  # the files that the GPU needs
    serial_share: float = 0.0  # of the CPU's work
    time_limit: float | None = None
    fills_time_limit: bool = False  # whether it goes on until then


def _size(graph: Graph) -> int:
    return graph.n_nodes + graph.n_edges


def scoring(graph: Graph, rows: int) -> Job:
    """Of labels that are on the host."""
    core_seconds = rows * _size(graph) * _CPU_SCORING
    uploads = rows * graph.n_nodes * _UPLOAD_LABEL + graph.n_edges * _UPLOAD_EDGE
    return Job(core_seconds, 30 * _CALL + uploads + core_seconds / _CORES_FOR_POPULATIONS, _SCORING)


def evolving(graph: Graph, rows: int, generations: int) -> Job:
    """A population that is bred and scored where it lives."""
    core_seconds = generations * rows * (graph.n_nodes * _CPU_BREEDING + _size(graph) * _CPU_SCORING)
    overhead = generations * 40 * _CALL + graph.n_edges * _UPLOAD_EDGE
    return Job(core_seconds, overhead + core_seconds / _CORES_FOR_POPULATIONS, _EVOLVING)


def searching(graph: Graph, runs: float, is_plain: bool = True) -> Job:
    """Local search that is as much work as so many runs of Leiden. It is plain if it has no constraints."""
    core_seconds = runs * _size(graph) * _CPU_SEARCHING
    overhead = runs * 500 * _CALL + graph.n_edges * _UPLOAD_EDGE
    kernels = *_SEARCHING, "levels.cu" if is_plain and not graph.kind else "levels_in_general.cu"
    return Job(core_seconds, overhead + core_seconds / _CORES_FOR_SEARCHING, kernels, serial_share=0.1)


def saving(job: Job, threads: int) -> float:
    """The seconds by which a GPU that has started would do the CPU's work sooner."""
    cpu_seconds = job.core_seconds * (job.serial_share + (1 - job.serial_share) / threads)
    if cpu_seconds == 0:
        return 0.0
    share_saved = 1 - job.gpu_seconds / cpu_seconds
    if job.time_limit is not None and (job.fills_time_limit or job.time_limit < cpu_seconds):
        return share_saved * job.time_limit
    return share_saved * cpu_seconds


def takes_gpu(job: Job, threads: int) -> bool:
    """The cheap questions come first, and a trial kernel last."""
    saved = saving(job, threads)
    if saved <= 0:
        return False
    from gpucd.backends.cuda import probe

    return probe.is_there() and saved > probe.starting_seconds(job.kernels) and probe.works()
