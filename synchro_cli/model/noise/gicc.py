"""`partition: gicc`: one synchrony for series that fluctuate by different amounts."""

from dataclasses import dataclass
from typing import Self

from synchro_cli.model.builder import Builder
from synchro_cli.model.noise.base import Layout, Noise, add_process_sd
from synchro_cli.model.ops import Array, Values, xp
from synchro_cli.model.parameters import UNIT, Lookup
from synchro_cli.spec.priors import Prior


@dataclass(frozen=True)
class Gicc(Noise):
    """The generalised intra-class correlation (Santin-Janin et al. 2014, equation 5)."""

    sd: Lookup
    synchrony: Lookup

    @classmethod
    def build(cls, builder: Builder) -> Self:
        sd = add_process_sd(builder, "series")
        synchrony = builder.add(
            "synchrony",
            "correlation of process noise between series",
            builder.seasons(per_step=False),
            Prior("uniform", UNIT),
            guess=0.5,
            domain=UNIT,
        )
        builder.state(
            "noise",
            "noise[s,t] = process_sd[s] (√synchrony τ[t] + √(1 − synchrony) e[s,t])",
            "Normal process noise of which each series shares the same fraction, the generalised intra-class "
            "correlation.",
            "santin_janin_2014",
        )
        return cls(Layout.of(builder, 1), sd, synchrony)

    def own_sd(self, values: Values) -> Array:
        return self.sd(values) * xp.sqrt(1 - self.synchrony(values))

    def loadings(self, values: Values) -> Array:
        return (self.sd(values) * xp.sqrt(self.synchrony(values)))[..., None]
