"""The last step of the full fit for t state shocks: q(lambda), from the paper's appendix.

A t shock is Gaussian given an inverse gamma lambda. The partial density draws lambda from its own
law. The full one tilts that by lambda^alpha exp(beta / lambda), where alpha and beta are the
coefficients of log chi_t(x_{t-1}, lambda) on log lambda and 1 / lambda, over the partial's paths.
"""

from functools import reduce
from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.particles import (
    draw_shocks,
    log_normaliser,
    mixing_law,
    new_particles,
)
from peis_cli.likelihood.paths import extend_paths
from peis_cli.likelihood.projection import least_squares
from peis_cli.likelihood.proposals import Efficient, given_lambda
from peis_cli.likelihood.quadratic import Quadratic, Tilted
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import new_streams
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table


@formula
def _keep(particle: Any, sample: Any) -> None:
    sample.mean, sample.inverse_lambda = particle.mean, particle.inverse_lambda


def _allowed_fraction(change: Any, lowest: Any, highest: Any) -> Any:
    """The largest fraction of a change, up to all of it, that stays within the bounds."""
    return np.where(
        change < lowest, lowest / change, np.where(change > highest, highest / change, 1)
    )


@formula
def _regress(dynamics: Dynamics, block: Any, samples: Any) -> None:
    kernel, states = Quadratic.of(block.kernel), dynamics.states

    def row(sample: Any) -> tuple[np.ndarray, np.ndarray]:
        spread, mean = given_lambda(dynamics, block, sample), sample.mean
        tilted = Tilted(spread.precision, spread.determinant, kernel)
        # Less its value at lambda = 1, which the kernel of the period before has fitted.
        target = (
            tilted.constant + tilted.log_chi(mean) - Efficient.look_ahead(dynamics, block, mean)
        )
        inverse = sample.inverse_lambda
        return np.array([1, *-np.log(inverse), *inverse]), np.array([target])

    fitted = least_squares(row, samples)[1:, 0]
    fitted = np.where(np.isfinite(fitted.sum()) & (block.first == 0), fitted, 0)
    alpha, beta = fitted[:states], fitted[states:]
    shape, scale = mixing_law(dynamics)
    # The gamma draws need a shape of 1 or more, and p/q has a variance only below twice p's shape.
    fractions = [_allowed_fraction(-each, 1 - shape, 0.5 * shape) for each in alpha]
    fractions += [_allowed_fraction(-each, -0.75 * scale, 3 * scale) for each in beta]
    fraction = reduce(np.minimum, fractions)
    block.shape, block.scale = shape - fraction * alpha, scale - fraction * beta
    block.log_normaliser = log_normaliser(dynamics, block.shape, block.scale)


@kernel
def _draw_and_regress(
    dynamics: Any, proposal: Any, density: Any, work: Any, paths: Any, samples: Any, streams: Any
) -> None:
    size = len(samples)
    for k in range(len(density)):
        for lane in range(WIDTH):
            t = k * WIDTH + lane
            draw_shocks(dynamics, entry(density, t), t, paths, size, True, streams)
            for s in range(size):
                _keep(entry(paths, s), entry(samples, s * WIDTH + lane))
            extend_paths(dynamics, proposal, entry(density, t), entry(work, t), paths, size)
        _regress(dynamics, density[k], samples)


def fit_mixing(
    dynamics: Bundle, work: np.ndarray, density: np.ndarray, size: int, name: StreamName
) -> None:
    """Turn a partial density into a full one."""
    state = (dynamics.contents.states,)
    samples = new_table(size * WIDTH, mean=state, inverse_lambda=state)
    paths, streams = new_particles(dynamics.contents, size), new_streams(name)
    _draw_and_regress(dynamics, Bundle(Efficient), density, work, paths, samples, streams)
