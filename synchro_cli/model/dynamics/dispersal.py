"""`density_dependence.dispersal`: a fraction of each population leaves for the other sites."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from synchro_cli.model.builder import Builder, scalar
from synchro_cli.model.distances import add_range, distances_km
from synchro_cli.model.ops import Array, Values, xp
from synchro_cli.model.parameters import UNIT
from synchro_cli.spec.priors import Prior


@dataclass(frozen=True)
class Dispersal:
    """Animals move before density dependence acts, among sites of their own species. None is lost on the way."""

    reachable: np.ndarray
    """(from, to)"""
    distance_km: np.ndarray | None
    log_base: float

    @classmethod
    def build(cls, builder: Builder, kernel: str) -> Self:
        grid, key = builder.grid, "density_dependence.dispersal"
        species = np.array(grid.species or ("",) * len(grid.series))
        reachable = (species[:, None] == species) & ~np.eye(len(species), dtype=bool)
        if not reachable.any(axis=1).all():
            builder.refuse(key, "dispersal needs each species at two or more sites.", "Remove it, or add sites.")
        default = Prior("beta", (1.0, 4.0))
        builder.add("dispersal", "fraction that leaves at each step", scalar(), default, guess=0.1, domain=UNIT)
        distance = None
        if kernel == "distance":
            distance = distances_km(builder, key)
            add_range(builder, "dispersal_range_km", "distance over which arrivals fall to 37%", scalar(), distance)
        where = "evenly" if distance is None else "in proportion to exp(−distance / dispersal_range_km)"
        builder.state(
            "dispersal",
            "N[s] ← (1 − dispersal) N[s] + dispersal Σ w[u,s] N[u]",
            f"Before each step, a fraction of each population leaves for the other sites, {where}.",
        )
        return cls(reachable, distance, builder.log_base_of_abundance(key))

    def movement(self, values: Values) -> Array:
        """(draw, from, to): rows sum to 1."""
        weight = self.reachable[None] * 1.0
        if self.distance_km is not None:
            # Measuring from the nearest neighbour keeps the weights of a remote site from all underflowing.
            nearest = xp.where(self.reachable, self.distance_km, xp.inf).min(axis=1, keepdims=True)
            beyond = xp.maximum(self.distance_km - nearest, 0.0)
            weight = weight * xp.exp(-beyond / values["dispersal_range_km"][:, :, None])
        leaving = values["dispersal"][:, :, None]
        return (1 - leaving) * xp.eye(len(self.reachable)) + leaving * weight / weight.sum(-1, keepdims=True)

    def __call__(self, movement: Array, states: Array) -> Array:
        """The states after moving, for (draw, series) or (draw, step, series)."""
        animals = xp.exp(self.log_base * states).reshape(len(states), -1, states.shape[-1])
        moved = xp.log(animals @ movement) / self.log_base
        return moved.reshape(-1, *states.shape[1:])
