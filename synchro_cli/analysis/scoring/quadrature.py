"""Many one-dimensional integrals at once. Integrands are given, and integrals returned, as logarithms."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from synchro_cli.model.ops import LOG_TWO_PI

LogIntegrand = Callable[[np.ndarray], np.ndarray]
"""Elementwise: each element of the result depends on that element of the argument alone."""

_NUDGE = 0.01
_LONGEST_STEP = 3.0
_GRID_NODES = 61


def log_normal(x: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return -0.5 * (LOG_TWO_PI + np.log(variance) + (x - mean) ** 2 / variance)


def peak(f: LogIntegrand, start: np.ndarray, widest: np.ndarray, steps: int = 2) -> tuple[np.ndarray, np.ndarray]:
    """The centre and sd of a normal curve like exp(f), by Newton's method from a point in its bulk."""
    centre, width = start, widest
    for _ in range(steps):
        nudge = _NUDGE * width
        below, here, above = (f(centre + side * nudge) for side in (-1, 0, 1))
        width = np.fmax((2 * here - below - above) / nudge**2, widest**-2.0) ** -0.5
        distance = np.nan_to_num((above - below) / (2 * nudge) * width)
        centre = centre + width * np.clip(distance, -_LONGEST_STEP, _LONGEST_STEP)
    return centre, width


def gauss_hermite(f: LogIntegrand, centre: np.ndarray, width: np.ndarray, n_nodes: int = 9) -> np.ndarray:
    """For an integrand with one peak, near that normal curve."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(n_nodes)
    terms = [f(centre + width * z) + z**2 / 2 + np.log(weight) for z, weight in zip(nodes, weights, strict=True)]
    return logsumexp(np.fmax(terms, -np.inf), axis=0) + np.log(width)


def on_grid(f: LogIntegrand, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For an integrand with any number of peaks, none narrower than the grid's spacing, which is returned too."""
    spacing, total = (upper - lower) / (_GRID_NODES - 1), np.full(lower.shape, -np.inf)
    for node in range(_GRID_NODES):
        total = np.logaddexp(total, np.fmax(f(lower + node * spacing), -np.inf))
    return total + np.log(spacing), spacing
