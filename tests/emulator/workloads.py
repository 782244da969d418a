"""What runs under a sanitizer: ``python -m tests.emulator.workloads SANITIZER all|SAMPLE|FAULT``."""

import sys

import numpy as np

from gpucd.backends import open_backend, selfcheck
from gpucd.backends.cuda import probe, sources
from tests.emulator import emulated

_SHIFT = """__shared__ int held[64];
    held[threadIdx.x] = threadIdx.x + 1;
    %s
    out[threadIdx.x] = threadIdx.x ? held[threadIdx.x - 1] : 0;
    __syncthreads();
    held[threadIdx.x] = 0;"""
SAMPLES = {
    "past_the_end": "out[threadIdx.x + 1] = 1;",
    "overflow": "out[threadIdx.x] = (int)threadIdx.x * 2000000000;",
    "plain_add": "out[0] += 1;",
    "with_barrier": _SHIFT % "__syncthreads();",
    "no_barrier": _SHIFT % "",
}
LEVELS = "levels.cu", "move, hubs"
FAULTS = {  # the file, the case that shows it, the right text, and the wrong
    "plain_cell": ("tally.cu", "totals, unweighted", "atomicAdd(cell, of_node + (", "*cell += (of_node + ("),
    "early_numbers": ("pack.cu", "community_sums, weighted", "    });\n    __syncthreads();", "    });"),
    "stray_padding": ("pack.cu", "totals, hubs", "is_real ? (unsigned)", "true ? (unsigned)"),
    "plain_counter": (
        *LEVELS,
        "starts[threadIdx.x] = take(work.counters->buckets + threadIdx.x, counts[threadIdx.x]);",
        "starts[threadIdx.x] = (work.counters->buckets[threadIdx.x] += counts[threadIdx.x]) - counts[threadIdx.x];",
    ),
    "no_fence": (*LEVELS, "__threadfence(), take(&record->released, 1);", "take(&record->released, 1);"),
}


def is_sanitized(case):
    """Between them these reach every kernel, and every way through those of scoring."""
    return case.endswith(("every magnitude", "weighted hubs", "many labels")) or case.startswith("totals, ")


def run_sample(name):
    cupy = sys.modules["cupy"]
    out, source = (cupy.zeros(64, np.int32), f'extern "C" __global__ void sample(int* out) {{ {SAMPLES[name]} }}')
    cupy.RawModule(code=source, options=sources.OPTIONS).get_function("sample")((1,), (64,), (out,))
    return out.get()


if __name__ == "__main__":
    with emulated(sanitizer=sys.argv[1]) as machine:
        if sys.argv[2] == "all":
            backend = open_backend(selfcheck.graphs()["unweighted"], "cuda")
            with probe.open_gpu().narrowed():
                cases = selfcheck.check(backend, is_sanitized)
                assert all(agrees for _, agrees in cases)
            print(*{name for name, *_ in machine.launches})
        elif sys.argv[2] in FAULTS:
            file, case, right, wrong = FAULTS[sys.argv[2]]
            sources.files()[file] = sources.files()[file].replace(right, wrong)
            backend = open_backend(selfcheck.graphs()["unweighted"], "cuda")
            with probe.open_gpu().narrowed():
                list(selfcheck.check(backend, case.__eq__))
        else:
            run_sample(sys.argv[2])
