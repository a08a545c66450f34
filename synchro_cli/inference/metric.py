"""The linear change of coordinates that makes the posterior round, learnt from all chains' warm-up together."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from synchro_cli.model.ops import Array, xp

MOST_DENSE = 200


@dataclass(frozen=True)
class Metric:
    """position = center + scale × q, after `mixing` has acted on q's leading coordinates."""

    center: np.ndarray
    scale: np.ndarray
    mixing: np.ndarray

    def position(self, q: Array) -> Array:
        n = len(self.mixing)
        return self.center + self.scale * xp.concatenate([q[..., :n] @ self.mixing, q[..., n:]], axis=-1)

    def round(self, position: np.ndarray) -> np.ndarray:
        """The inverse of `position`."""
        n, q = len(self.mixing), (position - self.center) / self.scale
        return np.concatenate([q[..., :n] @ np.linalg.inv(self.mixing), q[..., n:]], axis=-1)

    def unround_gradient(self, gradient: np.ndarray) -> np.ndarray:
        """From a gradient in q to one in the position."""
        n = len(self.mixing)
        return np.concatenate([gradient[..., :n] @ np.linalg.inv(self.mixing).T, gradient[..., n:]], -1) / self.scale

    def learn(self, positions: np.ndarray, gradients: np.ndarray, dense: bool) -> Self:
        """From (chain, draw, coordinate): the geometric mean of the draws' covariance and the gradients' precision.

        For a normal posterior that is exact after few draws (Seyboldt et al., the nutpie sampler). Each chain is
        centred on its own mean, since chains may sit on either side of a signed coordinate.
        """
        n, center = len(self.mixing), positions.mean((0, 1))
        draws, pulls = ((x - x.mean(1, keepdims=True)).reshape(-1, x.shape[-1]) for x in (positions, gradients))
        with np.errstate(all="ignore"):
            scale = np.sqrt(draws.std(0) / pulls.std(0))
        scale = np.where(np.isfinite(scale) & (scale > 0), scale, self.scale)
        if not dense:
            return type(self)(center, scale, np.eye(n))
        spread, stiffness = (_regularised(x[:, :n]) for x in (draws / scale, pulls * scale))
        half, inverse_half = _power(stiffness, 0.5), _power(stiffness, -0.5)
        return type(self)(center, scale, _power(inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half, 0.5))


def _regularised(centred: np.ndarray) -> np.ndarray:
    count, size = centred.shape
    return centred.T @ centred / count + (1e-6 + 0.3 * (size / count) ** 2) * np.eye(size)


def _power(matrix: np.ndarray, power: float) -> np.ndarray:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(eigenvalues, 1e-12) ** power) @ vectors.T
