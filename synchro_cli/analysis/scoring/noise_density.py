"""The joint normal density of the series' noise at each step."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from synchro_cli.model.ops import LOG_TWO_PI
from synchro_cli.model.transition import Transition

_NO_VARIANCE = 1e-200
_SINGULAR = 1e-13


@dataclass(frozen=True)
class NoiseDensity:
    """Arrays are (draw, step, series). Steps with the same covariance share one block."""

    counted: np.ndarray
    """(step, series): the cells whose noise has a density. The others are left out of it."""
    blocks: list[tuple[list[int], np.ndarray, np.ndarray]]
    """Steps, their precision (draw, series, series), and the log determinant of their covariance."""

    @classmethod
    def of(cls, transition: Transition, own_sd: np.ndarray, among: np.ndarray | bool = True) -> Self:
        counted, blocks = _covariances(transition, own_sd, among)
        return cls(counted, [(steps, np.linalg.inv(matrix), np.linalg.slogdet(matrix)[1]) for steps, matrix in blocks])

    def solve(self, noise: np.ndarray) -> np.ndarray:
        """The precision times the noise."""
        noise, product = np.where(self.counted, noise, 0.0), np.empty(noise.shape)
        for steps, precision, _ in self.blocks:
            product[:, steps] = noise[:, steps] @ precision
        return product

    def diagonal(self) -> np.ndarray:
        """The precision of each cell's noise given that of the other series."""
        diagonal = np.empty((len(self.blocks[0][1]), *self.counted.shape))
        for steps, precision, _ in self.blocks:
            diagonal[:, steps] = np.einsum("dss->ds", precision)[:, None]
        return diagonal * self.counted

    def by_step(self, noise: np.ndarray) -> np.ndarray:
        """(draw, step): the log density."""
        total = (noise * self.solve(noise)).sum(-1) + LOG_TWO_PI * self.counted.sum(-1)
        for steps, _, log_determinant in self.blocks:
            total[:, steps] += log_determinant[:, None]
        return -0.5 * total


def has_density(transition: Transition, states: np.ndarray) -> bool:
    """False where some states are exact functions of others, as when series have no noise of their own."""
    counted, blocks = _covariances(transition, transition.expected(states)[1], True)
    spectra = (np.linalg.eigvalsh(matrix[0][np.ix_(counted[steps[0]], counted[steps[0]])]) for steps, matrix in blocks)
    full_rank = all(spectrum[0] > _SINGULAR * spectrum[-1] for spectrum in spectra if len(spectrum))
    return full_rank and bool((counted | ~transition.follows[0]).all())


def _covariances(
    transition: Transition, own_sd: np.ndarray, among: np.ndarray | bool
) -> tuple[np.ndarray, list[tuple[list[int], np.ndarray]]]:
    """A cell that is not counted stands in as an independent standard normal."""
    n_draws, n_steps, n_series = shape = transition.drift.shape
    own, scale = np.broadcast_to(own_sd, shape) ** 2, transition.shared_scale
    size = (n_draws, transition.noise.layout.n_seasons, n_series, n_series)
    shared = np.broadcast_to(transition.noise.shared_covariance(transition.values), size)
    variance = own + scale**2 * transition.by_step(np.einsum("dqss->dqs", shared))
    counted = (variance > _NO_VARIANCE).all(0) & among
    alike: dict[tuple, list[int]] = {}
    for step in range(n_steps):
        arrays = own[:, step], scale[:, step], counted[step]
        alike.setdefault((transition.season[step], *(array.tobytes() for array in arrays)), []).append(step)
    blocks = []
    for steps in alike.values():
        step = steps[0]
        weight = scale[:, step] * counted[step]
        matrix = weight[:, :, None] * weight[:, None] * shared[:, min(transition.season[step], shared.shape[1] - 1)]
        blocks.append((steps, matrix + np.where(counted[step], own[:, step], 1.0)[..., None] * np.eye(n_series)))
    return counted, blocks
