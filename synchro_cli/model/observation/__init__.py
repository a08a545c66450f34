"""Observation families: how data arise from the states."""

from synchro_cli.model.observation.base import Observation
from synchro_cli.model.observation.binomial import Binomial
from synchro_cli.model.observation.capture_recapture import CaptureRecapture
from synchro_cli.model.observation.closed_captures import ClosedCaptures
from synchro_cli.model.observation.counts import NegativeBinomial, Poisson
from synchro_cli.model.observation.exact import Exact
from synchro_cli.model.observation.gaussian import Gaussian
from synchro_cli.model.observation.n_mixture import NMixture
from synchro_cli.model.observation.occupancy import Occupancy

FAMILIES: dict[str, type[Observation]] = {
    "exact": Exact,
    "gaussian": Gaussian,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "n_mixture": NMixture,
    "binomial": Binomial,
    "capture_recapture": CaptureRecapture,
    "occupancy": Occupancy,
    "closed_captures": ClosedCaptures,
}
