"""Links between a state and a rate."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from synchro_cli.model.builder import Builder
from synchro_cli.model.observation.base import Observation
from synchro_cli.model.ops import Array, log_sigmoid, special, xp


@dataclass(frozen=True)
class RateObservation(Observation):
    """A family whose state is the link of a probability."""

    link: str

    is_rate: ClassVar[bool] = True

    def natural(self, states: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.exp(log_rates(self.link, states)[0])


def settle_link(builder: Builder) -> str:
    builder.settled["observation.link"] = link = builder.spec.observation.link or "logit"
    return link


def log_rates(link: str, states: Array) -> tuple[Array, Array]:
    """log(rate) and log(1 - rate), each accurate in both tails."""
    if link == "probit":
        return special.log_ndtr(states), special.log_ndtr(-states)
    if link == "cloglog":
        hazard = xp.exp(states)
        return xp.log(-xp.expm1(-hazard)), -hazard
    return log_sigmoid(states), log_sigmoid(-states)
