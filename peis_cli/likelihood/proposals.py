"""Each method's proposal q and look-ahead psi, in plain arithmetic on a block of particles.

`draw` returns x_t and log p/q (x_t | x_{t-1}). A particle's past matters only through `mean`,
its transition mean. `look_ahead` is log psi_t, as a function of that mean.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics, Spread
from peis_cli.likelihood.quadratic import Quadratic, Tilted
from peis_cli.models.base import Real
from peis_cli.vector.dual import expand
from peis_cli.vector.linalg import is_positive_definite
from peis_cli.vector.loops import repeat

_NEWTON_TOLERANCE = 0.01  # in the proposal's standard deviations
_LONGEST_STEP = 5.0  # in the transition's, since a step toward an outlier can overshoot far
_NEWTON_STEPS = 50


class Transition:
    """The bootstrap filter's: the model's own transition, and no look-ahead."""

    @staticmethod
    def draw(dynamics: Dynamics, period: Any, y: np.ndarray, block: Any) -> tuple[Any, Real]:
        shock = dynamics.spread(period).root @ block.normal
        if dynamics.nu_state is not None:
            shock = shock / block.inverse_lambda**0.5
        return block.mean + shock, 0

    @staticmethod
    def look_ahead(dynamics: Dynamics, period: Any, mean: np.ndarray) -> Real:
        return 0


class Auxiliary(Transition):
    """APF(0)'s (Pitt and Shephard, 1999): look ahead by the next observation at the mean."""

    @staticmethod
    def look_ahead(dynamics: Dynamics, period: Any, mean: np.ndarray) -> Real:
        value = dynamics.log_measurement(period.y, mean)
        return np.where(value > -np.inf, value, 0.0)  # psi must be positive, or it loses mass


class Laplace(Transition):
    """SISR(2)'s: a Gaussian at each particle's mode of p(y_t | x_t) p(x_t | x_{t-1})."""

    @staticmethod
    def draw(dynamics: Dynamics, period: Any, y: np.ndarray, block: Any) -> tuple[Any, Real]:
        spread, mean, states = dynamics.spread(period), block.mean, dynamics.states

        def newton(steps: Real, *state: Real) -> tuple[list[Real], Real]:
            x = np.array(state[:states])
            gradient, hessian = expand(lambda z: dynamics.log_measurement(y, z), x)
            concave = is_positive_definite(0.5 * spread.precision - hessian)
            kernel = Quadratic.around(x, gradient, np.where(concave, -hessian, 0))
            tilted = Tilted(spread.precision, spread.determinant, kernel)
            move = tilted.offset + tilted.gain @ mean - x
            far = move @ (spread.precision + kernel.C) @ move > _NEWTON_TOLERANCE**2
            length = move @ spread.precision @ move
            move = move * np.where(length > _LONGEST_STEP**2, _LONGEST_STEP / length**0.5, 1)
            return [steps + 1, *(x + move), *kernel.coefficients], far & (steps < _NEWTON_STEPS)

        state = repeat(newton, *newton(0, *mean))
        return _draw_tilted(spread, Quadratic.of(np.array(state[1 + states :])), block)


class Efficient:
    """EIS's: the transition tilted by the period's kernel, which looks ahead by chi."""

    @staticmethod
    def draw(dynamics: Dynamics, period: Any, y: np.ndarray, block: Any) -> tuple[Any, Real]:
        kernel = Quadratic.of(period.kernel)
        if dynamics.nu_state is not None:
            spread = given_lambda(dynamics.spread(period), block.inverse_lambda)
            x, log_ratio = _draw_tilted(spread, kernel, block)
            return x, log_ratio + block.log_lambda_ratio
        x = period.offset + period.gain @ block.mean + np.triu(period.root) @ block.normal
        return x, block.look_ahead - kernel(x)

    @staticmethod
    def look_ahead(dynamics: Dynamics, period: Any, mean: np.ndarray) -> Real:
        """log chi. With t shocks it is taken at lambda = 1, and `draw` corrects for that."""
        return period.constant + Quadratic.of(period.log_chi)(mean)


def given_lambda(spread: Spread, scale: np.ndarray) -> Spread:
    """With the precision and determinant of t shocks whose 1 / lambda is `scale`."""
    scales = np.outer(scale**0.5, scale**0.5)
    np.fill_diagonal(scales, scale)
    precision, determinant = spread.precision * scales, spread.determinant * np.prod(scale)
    return replace(spread, precision=precision, determinant=determinant)


def _draw_tilted(spread: Spread, kernel: Quadratic, block: Any) -> tuple[np.ndarray, Real]:
    tilted = Tilted(spread.precision, spread.determinant, kernel)
    x = tilted.offset + tilted.gain @ block.mean + tilted.root @ block.normal
    return x, tilted.constant + tilted.log_chi(block.mean) - kernel(x)


PROPOSALS = {
    "transition": Transition,
    "auxiliary": Auxiliary,
    "laplace": Laplace,
    "efficient": Efficient,
}
