"""The quartic density as a pass reads it."""

from typing import Annotated, cast

import numpy as np

from peis_cli.likelihood.densities.base import Density, Draw, Now
from peis_cli.likelihood.densities.gaussian.density import Gaussian, GaussianPeriod, shock_from
from peis_cli.likelihood.densities.gaussian.quadratic import log_ratio
from peis_cli.likelihood.densities.quartic.bending import Bending, orders, within
from peis_cli.likelihood.densities.quartic.polynomial import Polynomial, all_powers
from peis_cli.likelihood.dynamics.base import Dynamics, Matrix, State
from peis_cli.likelihood.particles.records import Particle
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.random import Random


class BentPeriod(GaussianPeriod):
    """The Gaussian step's mean is centre + root v, with v = place + drift (mean - centre)."""

    place: State
    drift: Matrix
    limit: State
    """How far from zero v may be for the rest to hold. It is taken no further."""
    edge: Real
    rest: Annotated[np.ndarray, "monomials"]
    """As a polynomial in v, and averaged over the step."""


def _bending(period: BentPeriod, mean: np.ndarray) -> Bending:
    """The Taylor coefficients of the averaged rest are the Hermite ones of the rest itself."""
    states, v = len(mean), period.place + period.drift @ (mean - period.centre)
    rest = Polynomial(zip(all_powers(states, orders(states).fit), period.rest, strict=True))
    return Bending(rest.shifted(np.array(list(map(within, v, period.limit)))), states, period.edge)


class Bent(Density):
    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        period, mean, z = cast(BentPeriod, now.period), block.transition_mean, block.normal
        bent, log_jacobian = _bending(period, mean)(z)
        shock, own = shock_from(period, mean, bent), dynamics.covariance(period)
        return mean + shock, log_ratio(own, shock, z, period.log_scale + log_jacobian)

    @staticmethod
    def look_ahead(dynamics: Dynamics, now: Now, mean: np.ndarray) -> Real:
        bending = _bending(cast(BentPeriod, now.period), mean)
        return Gaussian.look_ahead(dynamics, now, mean) + bending.log_mean
