"""The particle pass: the paper's Algorithm 2, which with other proposals is every filter too.

Each period, a particle's ordinary log weight grows by log p(y_t | x_t) + log p/q (x_t | x_{t-1}).
Its forward weight is that times the look-ahead psi_{t+1}(x_t), and decides the resampling. The
estimate is the product of the mean forward weights at each resampling and at the end. It is
unbiased for any proposal, any positive look-ahead and any threshold.
"""

import math
from typing import Any

import numpy as np

from peis_cli.likelihood.methods import Method
from peis_cli.likelihood.particles import draw_shocks, new_particles
from peis_cli.likelihood.proposals import PROPOSALS
from peis_cli.likelihood.resampling import resample
from peis_cli.likelihood.steps import (
    add_forward_weights,
    forward_ess,
    look_at_start,
    measure,
    propagate,
)
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import new_streams
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import block_count, new_table, write

_STRETCH = 2**24  # particle-periods between chances for Ctrl-C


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
        ahead = forward and not last
        draw_shocks(dynamics, period, t, particles, size, antithetic, streams)
        propagate(dynamics, proposal, period, particles, size)
        measure(dynamics, period, particles, size, streams)
        peak = add_forward_weights(dynamics, proposal, following, ahead, particles, size)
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
        rows, blocks = record * (span[1] - span[0]), block_count(self._size)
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
