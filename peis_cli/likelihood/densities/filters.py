"""The densities of the particle filters, which see at most one observation ahead."""

import numpy as np

from peis_cli.likelihood.densities.base import Density, Draw, Now
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, Tilted, is_too_sharp
from peis_cli.likelihood.densities.refusals import needs_gaussian_shocks, needs_small_regular_state
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.particles.records import Particle, law_of
from peis_cli.models.base import Model
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.dual import expand
from peis_cli.vector.linalg import is_positive_definite
from peis_cli.vector.loops import repeat
from peis_cli.vector.random import Random

_NEWTON_TOLERANCE = 0.01  # in the density's standard deviations
_LONGEST_STEP = 5.0  # in the transition's, since a step toward an outlier can overshoot far
_NEWTON_STEPS = 50


class Auxiliary(Density):
    """APF(0)'s (Pitt and Shephard, 1999): look ahead by the next observation at the mean."""

    @staticmethod
    def look_ahead(dynamics: Dynamics, now: Now, mean: np.ndarray) -> Real:
        value = dynamics.log_measurement(now.data, mean[: dynamics.states])
        return np.where(value > -np.inf, value, 0.0)  # psi must be positive, or it loses mass


class Laplace(Density):
    """SISR(2)'s: a Gaussian at each particle's mode of p(y_t | x_t) p(x_t | x_{t-1})."""

    @classmethod
    def refusal(cls, model: Model) -> str | None:
        others = "bf, apf0, eis or peis"
        return needs_gaussian_shocks(model, others) or needs_small_regular_state(model, others)

    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        own, mean = dynamics.covariance(now.period, law_of(block)), block.transition_mean
        states = dynamics.states

        def newton(steps: Real, *state: Real) -> tuple[list[Real], Real]:
            """The state is the shock so far, and then a kernel in the shock."""
            shock = np.array(state[:states])
            slope, hessian = expand(lambda z: dynamics.log_measurement(now.data, z), mean + shock)
            C = np.where(is_positive_definite(0.5 * own.precision - hessian), -hessian, 0)
            kernel = Quadratic(slope + C @ shock, C)
            move = Tilted(own, kernel).offset - shock
            far = move @ (own.precision + C) @ move > _NEWTON_TOLERANCE**2
            length = move @ own.precision @ move
            move = move * np.where(length > _LONGEST_STEP**2, _LONGEST_STEP / length**0.5, 1)
            return [steps + 1, *(shock + move), *kernel.coefficients], far & (steps < _NEWTON_STEPS)

        state = repeat(newton, *newton(0, *[0] * states))
        tilted = Tilted(own, Quadratic.of(np.array(state[1 + states :])))
        x, log_ratio = tilted.draw(mean, np.zeros(states, int), block.normal)
        return x, np.where(is_too_sharp(tilted.kernel, x), np.nan, log_ratio)
