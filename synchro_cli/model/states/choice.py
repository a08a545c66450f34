"""Choose how to deal with a model's states, from its structure and size."""

import numpy as np

from synchro_cli.model.observation import Observation
from synchro_cli.model.observation.exact import Exact
from synchro_cli.model.observation.gaussian import Gaussian
from synchro_cli.model.process import Process
from synchro_cli.model.states.base import Route
from synchro_cli.model.states.direct import Direct
from synchro_cli.model.states.factors import FEW_FACTORS
from synchro_cli.model.states.guided import Guided
from synchro_cli.model.states.joint_filter import FEW_SERIES, JointFilter
from synchro_cli.model.states.series_filter import SeriesFilter

_WIDEST_JOINT_FACTORS = 130
_MOST_RESPONSES = 400_000


def choose_route(process: Process, observation: Observation, spread: float, exact_likelihood: bool) -> Route:
    """With `exact_likelihood`, integrate out all that can be, even where sampling some of it is faster."""
    n_steps, n_series = process.shape
    n_factors, depth = process.noise.layout.n_factors, process.dynamics.depth
    width = n_factors * (n_steps if depth else 1)
    cheap_together = width <= _WIDEST_JOINT_FACTORS and n_steps * n_series * width * max(depth, 1) <= _MOST_RESPONSES
    if isinstance(observation, Exact) and not isinstance(observation, Gaussian):
        gaps = ~observation.seen
        gaps[: process.start.depth] &= process.start.is_random or process.start.kind in ("zero", "stationary")
        if not gaps.any() or not process.is_linear:
            return Direct(
                process, observation, np.where(gaps, gaps.cumsum().reshape(gaps.shape) - 1, -1), int(gaps.sum()), spread
            )
    if not isinstance(observation, Exact) or not process.is_linear:
        return Guided(process, observation, cheap_together and n_factors <= FEW_FACTORS)
    if n_factors == 0:
        return SeriesFilter(process, observation)
    separable = n_factors < n_series and (process.has_own_noise or isinstance(observation, Gaussian))
    if not separable or (depth and n_series <= FEW_SERIES):
        return JointFilter(process, observation)
    if cheap_together or not depth:
        return SeriesFilter(process, observation)
    if n_series * depth <= 12 or (exact_likelihood and n_series * depth < width):
        return JointFilter(process, observation)
    return SeriesFilter(process, observation, sample_factors=not exact_likelihood)
