"""Noise partitions: which part of the process noise the series share."""

from synchro_cli.model.noise.base import Noise
from synchro_cli.model.noise.gicc import Gicc
from synchro_cli.model.noise.icc import Icc
from synchro_cli.model.noise.levels import Crossed, Nested
from synchro_cli.model.noise.simple import Independent, NoNoise, Shared
from synchro_cli.model.noise.spatial import Spatial
from synchro_cli.model.noise.unstructured import Unstructured

PARTITIONS: dict[str, type[Noise]] = {
    "none": NoNoise,
    "independent": Independent,
    "shared": Shared,
    "icc": Icc,
    "gicc": Gicc,
    "nested": Nested,
    "crossed": Crossed,
    "spatial": Spatial,
    "unstructured": Unstructured,
}
