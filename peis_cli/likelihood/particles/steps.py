"""The steps of one period of the particle pass, each a loop over the blocks of particles."""

import numpy as np

from peis_cli.likelihood.densities.base import Density, Now
from peis_cli.likelihood.dynamics.base import Dynamics, Period
from peis_cli.likelihood.particles.hidden import draw_hidden
from peis_cli.likelihood.particles.records import Particle, law_of, set_law
from peis_cli.vector.arithmetic import Real, is_literal, larger
from peis_cli.vector.formula import formula, lanes, lanes_largest, lanes_total
from peis_cli.vector.kernel import subroutine
from peis_cli.vector.logs import relative_weight
from peis_cli.vector.random import Random, Streams
from peis_cli.vector.tables import Table, block_count


@formula
def data_of(period: Period) -> np.ndarray:
    """Loaded once a period, so that what depends on the data alone is computed once too."""
    return period.data


def _plus(log_weight: Real, gain: Real) -> Real:
    """A weight of zero stays zero, even where the particle's state has since overflowed."""
    if is_literal(gain, 0):
        return log_weight
    return np.where(log_weight == -np.inf, -np.inf, log_weight + gain)


@formula
def _propagate(
    dynamics: Dynamics, density: type[Density], now: Now, block: Particle, streams: Streams
) -> None:
    block.x, log_ratio = density.draw(dynamics, Now(*now), block, Random(streams))
    block.log_weight = _plus(block.log_weight, log_ratio)


@subroutine
def propagate(
    dynamics: Dynamics,
    density: type[Density],
    now: Now,
    particles: Table[Particle],
    size: int,
    streams: Streams,
) -> None:
    """Draw x_t from q, and add log p/q to the weights."""
    for k in range(block_count(size)):
        _propagate(dynamics, density, now, particles[k], streams)


def _weigh(block: Particle, log_p: Real, law: np.ndarray) -> None:
    block.log_weight = _plus(block.log_weight, log_p)
    set_law(block, law)


@formula
def _measure(dynamics: Dynamics, data: np.ndarray, block: Particle) -> None:
    x = block.x
    _weigh(block, dynamics.log_measurement(data, x), dynamics.law(data, x))


@formula
def hides_some(dynamics: Dynamics, data: np.ndarray) -> Real:
    return dynamics.hides_some(data)


@formula
def _measure_hidden(
    dynamics: Dynamics, data: np.ndarray, block: Particle, streams: Streams
) -> None:
    if dynamics.hides_some(data) is not False:
        _weigh(block, *draw_hidden(dynamics, data, block.x, Random(streams)))


@subroutine
def measure(
    dynamics: Dynamics, data: np.ndarray, particles: Table[Particle], size: int, streams: Streams
) -> None:
    """Add log p(y_t | x_t) to the weights, and find the next state's laws."""
    if hides_some(dynamics, data):
        for k in range(block_count(size)):
            _measure_hidden(dynamics, data, particles[k], streams)
    else:
        for k in range(block_count(size)):
            _measure(dynamics, data, particles[k])


@formula
def _look_ahead(
    dynamics: Dynamics, density: type[Density], now: Now, wanted: Real, block: Particle, peak: Real
) -> Real:
    log_psi = density.look_ahead(dynamics, Now(*now), law_of(block))
    log_psi = log_psi if is_literal(log_psi, 0) else np.where(wanted, log_psi, 0)
    forward = _plus(block.log_weight, log_psi)
    block.log_look_ahead, block.log_forward_weight = log_psi, forward
    return larger(forward, peak)


@subroutine
def look_ahead(
    dynamics: Dynamics,
    density: type[Density],
    following: Now,
    wanted: bool,
    particles: Table[Particle],
    size: int,
) -> float:
    """Set the log forward weights, which unless wanted are the ordinary. Return the largest."""
    peak = lanes(-np.inf)
    for k in range(block_count(size)):
        peak = _look_ahead(dynamics, density, following, wanted, particles[k], peak)
    return lanes_largest(peak)


@formula
def _scale_weights(block: Particle, peak: Real, sums: tuple[Real, Real]) -> tuple[Real, Real]:
    block.forward_weight = weight = relative_weight(block.log_forward_weight - peak)
    return sums[0] + weight, sums[1] + weight * weight


@subroutine
def effective_size(particles: Table[Particle], size: int, peak: float) -> tuple[float, float]:
    """The forward weights' effective sample size, and their sum over exp(peak)."""
    sums = (lanes(0.0), lanes(0.0))
    for k in range(block_count(size)):
        sums = _scale_weights(particles[k], peak, sums)
    mass = lanes_total(sums[0])
    return mass * mass / lanes_total(sums[1]), mass
