"""What the components that depend on distance have in common."""

import math

import numpy as np

from synchro_cli.model.builder import Builder
from synchro_cli.model.parameters import POSITIVE, Groups, Lookup
from synchro_cli.spec.priors import rounded_prior


def distances_km(builder: Builder, key: str) -> np.ndarray:
    """(series, series). Without geography the model is refused, and a stand-in lets the other checks go on."""
    geography = builder.dataset.geography
    if geography is not None and geography.distance_km.max() > 0:
        return geography.distance_km
    builder.refuse(
        key,
        "this needs distances between two or more sites.",
        "Add a sites section with lat and lon, with x, y and unit, or with a distances file.",
    )
    return 1 - np.eye(len(builder.grid.series))


def add_range(builder: Builder, name: str, meaning: str, groups: Groups, distance_km: np.ndarray) -> Lookup:
    """Declare a range whose default prior spans the distances that the sites can tell apart."""
    farthest = max(float(distance_km.max()), 1e-6)
    nearest = float(np.median(np.where(distance_km > 0, distance_km, farthest).min(axis=1)))
    middle = math.sqrt(nearest * farthest)
    default = rounded_prior("lognormal", math.log(middle), max(math.log(farthest / nearest) / 3, 0.8))
    return builder.add(name, meaning, groups, default, guess=middle, scale=middle, domain=POSITIVE)
