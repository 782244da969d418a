"""What Numba lacks, in LLVM's language. Kernels take these from `intrinsics`."""

from gpucd.backends.cpu.lowering.atomics import *  # noqa: F403
from gpucd.backends.cpu.lowering.scalars import *  # noqa: F403
from gpucd.backends.cpu.lowering.tasks import *  # noqa: F403
from gpucd.backends.cpu.lowering.vectors import *  # noqa: F403
