"""The particle pass: the paper's Algorithm 2, which with other proposals is every filter too.

Each period, a particle's ordinary log weight grows by log p(y_t | x_t) + log p/q (x_t | x_{t-1}).
Its forward weight is that times the look-ahead psi_{t+1}(x_t), and decides the resampling. The
estimate is the product of the mean forward weights at each resampling and at the end. It is
unbiased for any proposal, any positive look-ahead and any threshold.
"""

import math
from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics, is_missing
from peis_cli.likelihood.methods import Method
from peis_cli.likelihood.particles import block_count, draw_shocks, new_particles
from peis_cli.likelihood.proposals import PROPOSALS
from peis_cli.likelihood.resampling import resample
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.elementary import ordinary_exp
from peis_cli.vector.formula import entry, formula, lanes, lanes_largest, lanes_total
from peis_cli.vector.kernel import inline, kernel
from peis_cli.vector.random import Random, new_streams
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table, write

_NEGLIGIBLE = -300.0  # a log weight, beside a largest of 0
_STRETCH = 2**24  # particle-periods between chances for Ctrl-C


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


@formula
def _remember(block: Any, page: Any) -> None:
    page.x, page.mean = block.x, block.mean
    page.log_weight = np.where(block.forward == -np.inf, -np.inf, block.log_weight)


@kernel
def _advance(
    dynamics: Any,
    proposal: Any,
    periods: Any,
    span: tuple[int, int, int],
    settings: tuple[int, float, bool, bool],
    particles: Any,
    ancestors: Any,
    streams: Any,
    history: Any,
) -> tuple[float, int]:
    start, stop, n = span
    size, threshold, antithetic, forward = settings
    log_likelihood, resamples, blocks = 0.0, 0, block_count(size)
    for k in range(blocks if start == 0 else 0):
        look_at_start(dynamics, proposal, entry(periods, 0), particles[k])
    for t in range(start, stop):
        period, following, last = entry(periods, t), entry(periods, t + 1), t == n - 1
        draw_shocks(dynamics, period, t, particles, size, antithetic, streams)
        propagate(dynamics, proposal, period, particles, size)
        measure(dynamics, period, particles, size, streams)
        peak = add_forward_weights(
            dynamics, proposal, following, forward and not last, particles, size
        )
        for k in range(blocks if len(history) else 0):
            _remember(particles[k], history[(t - start) * blocks + k])
        if threshold == 0 and not last:
            continue
        ess, mass = forward_ess(particles, size, peak)
        if not ess > 0:  # every weight is zero, or one is not a number
            return peak if peak == -np.inf else np.nan, resamples
        if last or ess < threshold * size:
            log_likelihood += peak + math.log(mass / size)
            if not last:
                resample(particles, size, mass, forward, ancestors, streams)
                resamples += 1
    return log_likelihood, resamples


class ParticlePass:
    """One pass through n periods, which may be taken a stretch at a time."""

    def __init__(
        self, dynamics: Bundle, method: Method, periods: np.ndarray, n: int, name: StreamName
    ) -> None:
        self.log_likelihood, self.resamples = 0.0, 0
        self._t, self._n, self._size = 0, n, method.particles
        self._states = dynamics.contents.states
        self._problem = (dynamics, Bundle(PROPOSALS[method.proposal]), periods)
        self._settings = (
            self._size,
            method.threshold,
            method.antithetic,
            method.weights == "forward",
        )
        ancestors = np.zeros(self._size // 2 if method.antithetic else self._size, np.int64)
        self._state = (new_particles(dynamics.contents, self._size), ancestors, new_streams(name))

    def skip_to(self, t: int, means: np.ndarray) -> None:
        """Begin a pass without look-ahead at period t, from equally weighted transition means."""
        self._t = t
        write(self._state[0], "mean", means)

    def advance(self, count: int, record: bool = False) -> np.ndarray:
        """Go on for up to `count` periods.

        If asked, return a table with a row of blocks for each period, which holds the particles
        before any resampling: `x`, the transition `mean` and the ordinary `log_weight`.
        """
        span = (self._t, min(self._t + count, self._n), self._n)
        rows, blocks = record * (span[1] - span[0]), -(-self._size // WIDTH)
        state = (self._states,)
        history = new_table(rows * blocks * WIDTH, x=state, mean=state, log_weight=())
        growth, resamples = _advance(*self._problem, span, self._settings, *self._state, history)
        self.log_likelihood += growth
        self.resamples += resamples
        self._t = span[1]
        return history.reshape(rows, blocks)

    def finish(self) -> None:
        while self._t < self._n and math.isfinite(self.log_likelihood):
            self.advance(max(1, _STRETCH // self._size))
