"""The partitions with nothing to divide: `none`, `independent` and `shared`."""

from dataclasses import dataclass
from typing import ClassVar, Self

from synchro_cli.model.builder import Builder
from synchro_cli.model.noise.base import Layout, Noise, add_process_sd
from synchro_cli.model.ops import Array, Values
from synchro_cli.model.parameters import Lookup


@dataclass(frozen=True)
class NoNoise(Noise):
    least_series: ClassVar[int] = 1
    options: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def build(cls, builder: Builder) -> Self:
        builder.state("noise", "noise[s,t] = 0", "No process noise.")
        return cls(Layout.of(builder, 0, has_own=False))


@dataclass(frozen=True)
class Independent(Noise):
    sd: Lookup

    least_series: ClassVar[int] = 1

    @classmethod
    def build(cls, builder: Builder) -> Self:
        builder.state("noise", "noise[s,t] = process_sd e[s,t]", "Normal process noise, independent between series.")
        return cls(Layout.of(builder, 0), add_process_sd(builder))

    def own_sd(self, values: Values) -> Array:
        return self.sd(values)


@dataclass(frozen=True)
class Shared(Noise):
    sd: Lookup

    options: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def build(cls, builder: Builder) -> Self:
        builder.state("noise", "noise[s,t] = shared_sd τ[t]", "Normal process noise, the same for every series.")
        sd = builder.add_sd("shared_sd", "sd of shared noise", builder.seasons(per_step=False), builder.scale.within)
        return cls(Layout.of(builder, 1, has_own=False), sd)

    def loadings(self, values: Values) -> Array:
        return self.sd(values)[..., None]
