"""`partition: icc`: a shared and an unshared term, each with its sd."""

from dataclasses import dataclass
from typing import Self

from synchro_cli.model.builder import Builder
from synchro_cli.model.noise.base import Layout, Noise, sd_groups
from synchro_cli.model.ops import Array, Values
from synchro_cli.model.parameters import Labels, Lookup, Quantity


@dataclass(frozen=True)
class Icc(Noise):
    """Synchrony is the intra-class correlation, shared² / (shared² + unshared²), for each unshared sd."""

    shared: Lookup
    unshared: Lookup
    unshared_labels: Labels

    @classmethod
    def build(cls, builder: Builder) -> Self:
        groups = sd_groups(builder)
        shared = builder.add_variance_part("shared_sd", "sd of shared noise", builder.seasons(per_step=False))
        unshared = builder.add_variance_part("unshared_sd", "sd of each series' own noise", groups)
        builder.state(
            "noise",
            "noise[s,t] = shared_sd τ[t] + unshared_sd e[s,t];  synchrony = shared_sd² / (shared_sd² + unshared_sd²)",
            "Normal process noise with a shared and an unshared term. Synchrony is their intra-class correlation.",
            "santin_janin_2014" if builder.scale.log_base else "lahoz_monfort_2011",
        )
        return cls(Layout.of(builder, 1), shared, unshared, groups.labels)

    def own_sd(self, values: Values) -> Array:
        return self.unshared(values)

    def loadings(self, values: Values) -> Array:
        return self.shared(values)[..., None]

    def derived(self, values: Values) -> list[Quantity]:
        quantities = [self.mean_correlation(values)]
        if set(self.unshared_labels) - {"season"}:
            shared = values["shared_sd"][:, None, :] ** 2
            unshared = values["unshared_sd"].reshape(len(shared), -1, self.layout.n_seasons) ** 2
            ratio = (shared / (shared + unshared)).reshape(len(shared), -1)
            quantities.append(Quantity("synchrony", ratio, self.unshared_labels))
        return quantities
