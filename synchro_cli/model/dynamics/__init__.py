"""Density dependence: how the state follows from its own past."""

from synchro_cli.model.dynamics.base import Dynamics
from synchro_cli.model.dynamics.beverton_holt import BevertonHolt
from synchro_cli.model.dynamics.gompertz import Gompertz
from synchro_cli.model.dynamics.memoryless import Memoryless
from synchro_cli.model.dynamics.random_walk import RandomWalk
from synchro_cli.model.dynamics.theta_logistic import Ricker, ThetaLogistic

FORMS: dict[str, type[Dynamics]] = {
    "none": Memoryless,
    "random_walk": RandomWalk,
    "gompertz": Gompertz,
    "ricker": Ricker,
    "theta_logistic": ThetaLogistic,
    "beverton_holt": BevertonHolt,
}
