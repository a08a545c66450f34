"""The unconstrained coordinates in which the sampler and the optimiser move."""

import math
from dataclasses import dataclass

import numpy as np

from synchro_cli.model.ops import Array, log_sigmoid, special, xp
from synchro_cli.model.parameters import Parameter
from synchro_cli.spec.priors import Prior

_FLAT_AT_ZERO = ("half_normal", "half_cauchy", "exponential", "uniform")


@dataclass(frozen=True)
class Coordinate:
    """The map from the real line onto the range of one parameter's prior.

    An sd whose prior allows zero is `signed`: the sampler passes through zero instead of sinking toward log(0).
    """

    name: str
    size: int
    kind: str
    lower: float
    width: float

    @classmethod
    def of(cls, parameter: Parameter, use_prior: bool = True) -> "Coordinate":
        """With `use_prior` false the range is the parameter's own, as maximum likelihood needs."""
        prior, (lower, upper) = parameter.prior, parameter.domain
        signed = parameter.name.endswith("_sd") and not parameter.on_variance
        if isinstance(prior, Prior) and use_prior:
            lower, upper = max(lower, prior.support[0]), min(upper, prior.support[1])
            signed = signed and lower == 0 and prior.family in _FLAT_AT_ZERO
            if prior.family == "log_uniform":
                return cls(parameter.name, parameter.size, "log_interval", math.log(lower), math.log(upper / lower))
        if math.isinf(lower):
            return cls(parameter.name, parameter.size, "real", 0.0, 1.0)
        if math.isinf(upper):
            return cls(parameter.name, parameter.size, "signed" if signed else "log", lower, parameter.scale / 4)
        return cls(parameter.name, parameter.size, "signed_interval" if signed else "interval", lower, upper - lower)

    def constrain(self, u: Array) -> tuple[Array, Array]:
        """The value, and the log of its derivative."""
        if self.kind == "real":
            return u, xp.zeros_like(u)
        log_width = xp.log(self.width)
        if self.kind == "log":
            return self.lower + self.width * xp.exp(u), log_width + u
        if self.kind == "signed":
            return self.width * xp.abs(xp.sinh(u)), log_width + xp.log(xp.cosh(u))
        if self.kind == "signed_interval":
            return self.width * xp.abs(xp.tanh(u)), log_width - 2 * xp.log(xp.cosh(u))
        value, slope = self.lower + self.width * special.expit(u), log_width + 2 * log_sigmoid(u) - u
        return (xp.exp(value), slope + value) if self.kind == "log_interval" else (value, slope)

    def unconstrain(self, value: np.ndarray) -> np.ndarray:
        """The inverse. A value outside the range is moved just inside it."""
        if self.kind == "real":
            return value
        if self.kind == "log_interval":
            value = np.log(value)
        relative = (value - self.lower) / self.width
        relative = np.where(relative <= 0, 0.05, relative)
        if self.kind in ("log", "signed"):
            return np.log(relative) if self.kind == "log" else np.arcsinh(relative)
        relative = np.where(relative >= 1, 0.95, relative)
        return np.arctanh(relative) if self.kind == "signed_interval" else np.log(relative / (1 - relative))


@dataclass(frozen=True)
class Shear:
    """Samples `target` plus a weighted sum of elements of `source`. The Jacobian is 1.

    A Gompertz intercept trades off against the autoregression, but its sum with autoregression × mean state does not.
    """

    target: str
    source: str
    index: np.ndarray
    """(target element, term)"""
    weight: np.ndarray

    def __call__(self, source: Array) -> Array:
        return (source[:, self.index] * self.weight).sum(-1)
