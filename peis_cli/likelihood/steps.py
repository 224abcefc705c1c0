"""The steps of one period of the particle pass, each a loop over the blocks of particles."""

from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics, is_missing
from peis_cli.vector.elementary import ordinary_exp
from peis_cli.vector.formula import formula, lanes, lanes_largest, lanes_total
from peis_cli.vector.kernel import inline
from peis_cli.vector.random import Random
from peis_cli.vector.tables import block_count

_NEGLIGIBLE = -300.0  # a log weight, beside a largest of 0


@formula
def observation(period: Any) -> np.ndarray:
    """Loaded once a period, so that what depends on y alone is computed once too."""
    return period.y


@formula
def look_at_start(dynamics: Dynamics, proposal: Any, period: Any, block: Any) -> None:
    block.look_ahead = proposal.look_ahead(dynamics, period, block.mean)


@formula
def _propagate(dynamics: Dynamics, proposal: Any, period: Any, y: Any, block: Any) -> None:
    block.x, log_ratio = proposal.draw(dynamics, period, y, block)
    block.log_weight += log_ratio


@formula
def _measure(dynamics: Dynamics, y: Any, block: Any) -> None:
    x = block.x
    log_p, mean = dynamics.log_measurement(y, x), dynamics.transition_mean(y, x)
    block.mean, block.log_weight = mean, block.log_weight + log_p


@formula
def _needs_unseen(dynamics: Dynamics, y: Any) -> Any:
    return is_missing(y) if dynamics.gaps.whole and dynamics.reads_y else False


@formula
def _draw_unseen(dynamics: Dynamics, block: Any, streams: Any) -> None:
    """Integrate out a missing y that the transition reads, by drawing it from its own law."""
    if dynamics.gaps.whole and dynamics.reads_y:
        model: Any = dynamics.model
        block.mean = model.transition_mean(model.observe(block.x, Random(streams)), block.x)


@formula
def _add_look_ahead(
    dynamics: Dynamics, proposal: Any, following: Any, looks_ahead: Any, block: Any, peak: Any
) -> Any:
    """Set the forward weights, and return the largest so far in each lane."""
    block.look_ahead = look_ahead = proposal.look_ahead(dynamics, following, block.mean)
    forward = block.log_weight + np.where(looks_ahead, look_ahead, 0)
    # A weight of zero stays zero, even where the particle's state has since overflowed.
    dead = (block.forward == -np.inf) | (block.log_weight == -np.inf)
    block.forward = forward = np.where(dead, -np.inf, forward)
    return np.where(forward > peak, forward, peak)


def relative_weight(log_ratio: Any) -> Any:
    """exp, for a log weight less the largest. An underflow would stall some processors."""
    return np.where(log_ratio < _NEGLIGIBLE, 0.0, ordinary_exp(log_ratio))


@formula
def _scale_weights(block: Any, peak: Any, sums: Any) -> tuple[Any, Any]:
    block.weight = weight = relative_weight(block.forward - peak)
    return sums[0] + weight, sums[1] + weight * weight


@inline
def propagate(dynamics: Any, proposal: Any, period: Any, particles: Any, size: int) -> None:
    y = observation(period)
    for k in range(block_count(size)):
        _propagate(dynamics, proposal, period, y, particles[k])


@inline
def measure(dynamics: Any, period: Any, particles: Any, size: int, streams: Any) -> None:
    y = observation(period)
    for k in range(block_count(size)):
        _measure(dynamics, y, particles[k])
    if _needs_unseen(dynamics, y):
        for k in range(block_count(size)):
            _draw_unseen(dynamics, particles[k], streams[0])


@inline
def add_forward_weights(
    dynamics: Any, proposal: Any, following: Any, looks_ahead: bool, particles: Any, size: int
) -> float:
    """Returns the largest log forward weight."""
    peak = lanes(-np.inf)
    for k in range(block_count(size)):
        peak = _add_look_ahead(dynamics, proposal, following, looks_ahead, particles[k], peak)
    return lanes_largest(peak)


@inline
def forward_ess(particles: Any, size: int, peak: float) -> tuple[float, float]:
    """The effective sample size, and the sum of the forward weights over exp(peak)."""
    sums = (lanes(0.0), lanes(0.0))
    for k in range(block_count(size)):
        sums = _scale_weights(particles[k], peak, sums)
    mass = lanes_total(sums[0])
    return mass * mass / lanes_total(sums[1]), mass
