"""The places where a period's state may be, given all of the data.

Each of the search's scenarios, times each kernel of the next period and each pattern that leads to
it, is a Gaussian *candidate*. The heaviest takes in those near it to make a cloud, and so on until
what is left is negligible.
"""

import numpy as np

from peis_cli.likelihood.densities.gaussian.mixing import given_lambda
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, Tilted
from peis_cli.likelihood.densities.jumps.patterns import Pattern
from peis_cli.likelihood.densities.jumps.search import Bump, Scenario, largest, log_mass, whitener
from peis_cli.likelihood.densities.jumps.terms import JumpPeriod, Term
from peis_cli.likelihood.dynamics.base import Dynamics, Matrix
from peis_cli.likelihood.dynamics.covariance import Covariance
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import subroutine
from peis_cli.vector.linalg import cholesky, symmetric
from peis_cli.vector.logs import relative_weight
from peis_cli.vector.loops import summed
from peis_cli.vector.tables import WIDTH, Table

MOST_CLOUDS = WIDTH
_NEGLIGIBLE = -9.0  # a log mass, beside the heaviest candidate's
_NEAR = 5.0  # a squared distance, in standard deviations


class Cloud(Bump):
    whiten: Matrix
    log_height: Real
    """Of the cloud at its mean."""
    log_target: Real
    """Of what the kernels are fitted to, at the mean."""


def log_cloud(cloud: Cloud, x: np.ndarray) -> Real:
    u = np.tril(cloud.whiten) @ (x - cloud.mean)
    return cloud.log_height - 0.5 * u @ u


def part_of_chi(own: Covariance, kernel: Term, pattern: Pattern) -> tuple[Real, Quadratic]:
    """The integral of a kernel over the shocks of one pattern: its constant and the rest."""
    tilted = Tilted(given_lambda(own, pattern.inverse_lambda), Quadratic.of(kernel.coefficients))
    return pattern.log_share + kernel.constant + tilted.constant, tilted.log_chi


@formula
def propose(
    dynamics: Dynamics,
    periods: tuple[JumpPeriod, JumpPeriod],
    kernel: Term,
    pattern: Pattern,
    scenario: Scenario,
    candidate: Bump,
) -> None:
    period, following = periods
    constant, log_chi = part_of_chi(dynamics.shock, kernel, pattern)
    next_mean, slopes = dynamics.linearised_transition(period.data, scenario.mean)
    shift = next_mean - following.centre
    own = Covariance.of_root(cholesky(symmetric(scenario.covariance)))
    tilted = Tilted(own, log_chi.after(shift, slopes))
    mass = scenario.log_mass + constant + log_chi(shift) + tilted.constant
    # Far from its mean, a scenario may misjudge the observation's density by any amount.
    here, there = (
        dynamics.log_measurement(period.data, scenario.mean + d) for d in (0, tilted.offset)
    )
    mass += there - here - Quadratic.of(scenario.measured)(tilted.offset)
    candidate.log_mass = np.where(np.isfinite(mass), mass, -np.inf)
    candidate.mean, candidate.covariance = scenario.mean + tilted.offset, tilted.covariance


@formula
def _take_in(candidates: Table[Bump], seed: Bump, cloud: Cloud) -> None:
    """Match the moments of the candidates near the seed. A light one counts as near from afar."""
    origin, top, whiten = seed.mean, seed.log_mass, whitener(seed.covariance)
    precision, states = whiten.T @ whiten, len(origin)

    def moments(candidate: Bump) -> np.ndarray:
        apart, lighter = candidate.mean - origin, top - candidate.log_mass
        square = symmetric(candidate.covariance + np.outer(apart, apart))
        near = ((precision * square).sum() - states < _NEAR + 2 * lighter) & (lighter < np.inf)
        candidate.log_mass = np.where(near, -np.inf, candidate.log_mass)
        return np.where(near, relative_weight(-lighter) * np.array([1, *apart, *square.flat]), 0)

    mass, *sums = (total.across(np.add) for total in summed(moments, candidates))
    shift, square = np.split(np.array(sums) * (1 / mass), [states])
    cloud.log_mass, cloud.mean = top + np.log(mass), origin + shift
    cloud.covariance = square.reshape(states, states) - np.outer(shift, shift)
    cloud.whiten = whitener(cloud.covariance)
    cloud.log_height = cloud.log_mass + np.log(np.prod(cloud.whiten.diagonal()))


@subroutine
def gather(candidates: Table[Bump], clouds: Table[Cloud]) -> int:
    """Make the clouds, heaviest first, and return how many there are: at least one."""
    floor = -np.inf
    for count in range(MOST_CLOUDS):
        seed = entry(candidates, largest(candidates, len(candidates) * WIDTH, log_mass))
        if count == 0:
            floor = log_mass(seed) + _NEGLIGIBLE
        elif not log_mass(seed) > floor:
            return count
        _take_in(candidates, seed, entry(clouds, count))
    return MOST_CLOUDS
