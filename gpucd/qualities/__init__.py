"""What local search can maximise: one quality in each file. docs/extending.md shows how to add one."""

from gpucd.qualities.base import Quality
from gpucd.qualities.cpm import Cpm
from gpucd.qualities.density import Density
from gpucd.qualities.map_equation import MapEquation
from gpucd.qualities.modularity import Modularity

__all__: list[str] = []

QUALITIES: dict[str, type[Quality]] = {quality.name: quality for quality in (Modularity, Density, Cpm, MapEquation)}
