"""`noise.demographic`: a variance that falls as 1/N."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from synchro_cli.model.builder import Builder, scalar
from synchro_cli.model.ops import Array, Values, xp

_FLOOR_SHARE = 0.05


@dataclass(frozen=True)
class Demography:
    """Adds demographic_sd² / N to the variance of log N, independently for each series.

    The log-normal form has no extinction, and would let a small N drive itself to minus infinity. So the variance stops
    growing below a twentieth of the least abundance observed.
    """

    log_base: float
    floor: float

    @classmethod
    def build(cls, builder: Builder) -> Self:
        log_base = builder.log_base_of_abundance("noise.demographic")
        least = float(np.nanmin(builder.scale.observed)) * log_base
        # Wide enough for births and deaths in true counts, and for all the noise where N is only an index.
        size = max(builder.scale.within * log_base * float(np.exp(least / 2)), 0.7)
        builder.add_sd("demographic_sd", "sd of demographic noise at N = 1", scalar(), size)
        builder.state(
            "demographic noise",
            "variance added to log N[s,t] = demographic_sd² / N[s,t−1]",
            "Demographic noise, independent between series. Synchrony is that of the remaining noise.",
        )
        return cls(log_base, least + float(np.log(_FLOOR_SHARE)))

    def variance(self, values: Values, earlier: Array) -> Array:
        at_one = values["demographic_sd"].reshape((-1,) + (1,) * (earlier.ndim - 1)) / self.log_base
        return at_one**2 * xp.exp(-xp.maximum(self.log_base * earlier, self.floor))
