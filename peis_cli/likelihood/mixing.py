"""The last step of the full fit for t state shocks: q(lambda), from the paper's appendix.

A t shock is Gaussian given an inverse gamma lambda. The partial density draws lambda from its own
law. The full one tilts that by lambda^alpha exp(beta / lambda), where alpha and beta are the
coefficients of log chi_t(x_{t-1}, lambda) on log lambda and 1 / lambda. As lambda is independent of
x_{t-1}, that regression is the same with x_{t-1} averaged out, which takes its noise away.
"""

from functools import reduce
from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.particles import log_normaliser, mixing_law
from peis_cli.likelihood.projection import least_squares
from peis_cli.likelihood.proposals import given_lambda
from peis_cli.likelihood.quadratic import Quadratic, Tilted
from peis_cli.likelihood.recursions import forward
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import Random, new_streams
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table


@formula
def _draw(dynamics: Dynamics, streams: Any, sample: Any) -> None:
    random, (shape, scale) = Random(streams), mixing_law(dynamics)
    gamma, log_gamma = np.array([random.gamma_and_log(shape) for _ in range(dynamics.states)]).T
    sample.inverse_lambda, sample.log_lambda = gamma / scale, np.log(scale) - log_gamma


def _allowed_fraction(change: Any, lowest: Any, highest: Any) -> Any:
    """The largest fraction of a change, up to all of it, that stays within the bounds."""
    return np.where(
        change < lowest, lowest / change, np.where(change > highest, highest / change, 1)
    )


@formula
def _regress(dynamics: Dynamics, source: Any, samples: Any, block: Any) -> None:
    kernel, states = Quadratic.of(block.kernel), dynamics.states
    mean, covariance = source.mean_before, source.covariance_before

    def row(sample: Any) -> tuple[np.ndarray, np.ndarray]:
        spread = given_lambda(dynamics.shock, sample.inverse_lambda)
        tilted = Tilted(spread.precision, spread.determinant, kernel)
        target = tilted.constant + tilted.log_chi.mean(mean, covariance)
        return np.array([1, *sample.log_lambda, *sample.inverse_lambda]), np.array([target])

    fitted = least_squares(row, samples)[1:, 0]
    # With a huge nu, lambda is 1 but for rounding, and there is nothing to fit.
    usable = np.isfinite(fitted.sum()) & (block.first == 0) & (dynamics.nu_state < 1e4)
    fitted = np.where(usable, fitted, 0)
    alpha, beta = fitted[:states], fitted[states:]
    shape, scale = mixing_law(dynamics)
    # The gamma draws need a shape of 1 or more, and p/q has a variance only below twice p's shape.
    fractions = [_allowed_fraction(-each, 1 - shape, 0.5 * shape) for each in alpha]
    fractions += [_allowed_fraction(-each, -0.75 * scale, 3 * scale) for each in beta]
    fraction = reduce(np.minimum, fractions)
    block.shape, block.scale = shape - fraction * alpha, scale - fraction * beta
    block.log_normaliser = log_normaliser(dynamics, block.shape, block.scale)


@kernel
def _draw_and_regress(dynamics: Any, work: Any, density: Any, samples: Any, streams: Any) -> None:
    for k in range(len(density)):
        for s in range(len(samples)):
            _draw(dynamics, streams[0], samples[s])
        _regress(dynamics, work[k], samples, density[k])


def fit_mixing(
    dynamics: Bundle, work: np.ndarray, density: np.ndarray, size: int, name: StreamName
) -> None:
    """Turn a partial density, whose fit is in the workspace, into a full one."""
    state = (dynamics.contents.states,)
    pairs = size // 2  # the two draws of an antithetic pair share their lambda
    samples = new_table(pairs * WIDTH, inverse_lambda=state, log_lambda=state)
    forward(dynamics, work)
    _draw_and_regress(dynamics, work, density, samples, new_streams(name))
