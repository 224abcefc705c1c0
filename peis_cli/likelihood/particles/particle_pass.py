"""The loop through the periods, which is the paper's Algorithm 2."""

import math
from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.base import Density, Now
from peis_cli.likelihood.dynamics.base import Dynamics, Period
from peis_cli.likelihood.particles.draws import draw_shocks
from peis_cli.likelihood.particles.records import Particle, Trace, law_of, new_particles, set_law
from peis_cli.likelihood.particles.resampling import resample
from peis_cli.likelihood.particles.steps import (
    data_of,
    effective_size,
    look_ahead,
    measure,
    propagate,
)
from peis_cli.seeds import StreamName, generator
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import Streams, new_streams
from peis_cli.vector.tables import WIDTH, Record, Table, block_count, read, write

_STRETCH = 2**24  # particle-periods between chances for Ctrl-C
_NEARLY = 12  # periods, in which copies of a particle move apart


class Sampling(NamedTuple):
    """How a pass draws and resamples its particles."""

    particles: int
    threshold: float
    """The effective sample size below which to resample, as a share of the particles."""
    antithetic: bool
    forward: bool
    """Whether to resample by the forward weights, and not by the ordinary ones."""


@formula
def _remember(block: Particle, trace: Trace) -> None:
    trace.x, trace.log_weight = block.x, block.log_weight
    set_law(trace, law_of(block))


@formula
def _note_parent(trace: Trace, parent: Real) -> None:
    trace.parent = parent


@kernel
def _advance(
    dynamics: Dynamics,
    density: type[Density],
    periods: Table[Period],
    extra: Table[Record],
    span: tuple[int, int, int, int],
    sampling: tuple[int, float, bool, bool],
    particles: Table[Particle],
    ancestors: np.ndarray,
    streams: Table[Streams],
    history: Table[Trace],
) -> tuple[float, int]:
    start, stop, n, stride = span
    size, threshold, antithetic, forward = sampling
    log_likelihood, resamples, blocks = 0.0, 0, block_count(size)
    for t in range(start, stop):
        period, last = entry(periods, t), t == n - 1
        data = data_of(period)
        draw_shocks(dynamics, density, period, t, particles, size, antithetic, streams[0])
        propagate(dynamics, density, Now(period, data, extra), particles, size, streams[0])
        measure(dynamics, data, particles, size, streams[0])
        for k in range(blocks if len(history) else 0):
            _remember(particles[k], history[(t - start) * blocks + k])
        if not last and (threshold == 0 or ~t & (stride - 1)):
            continue
        period = entry(periods, t + 1)
        following = Now(period, data_of(period), extra)
        peak = look_ahead(dynamics, density, following, forward and not last, particles, size)
        ess, mass = effective_size(particles, size, peak)
        if not ess > 0:  # every weight is zero, or one is not a number
            return peak if peak == -np.inf else np.nan, resamples
        if last or ess < threshold * size:
            log_likelihood += peak + math.log(mass / size)
            if not last:
                resample(particles, size, mass, ancestors, streams[0])
                resamples += 1
                for i in range(size if len(history) else 0):
                    trace = entry(history, (t - start) * blocks * WIDTH + i)
                    _note_parent(trace, ancestors[i >> antithetic] + 1)
    return log_likelihood, resamples


class ParticlePass:
    """One pass through a density's periods, which may be taken a stretch at a time."""

    def __init__(self, density: Density, sampling: Sampling, name: StreamName) -> None:
        self.log_likelihood, self.resamples, self._t = 0.0, 0, 0
        self._density, self._sampling, size = density, sampling, sampling.particles
        self._name = name
        ancestors = np.zeros(size // 2 if sampling.antithetic else size, np.int64)
        self._state = (new_particles(density.dynamics, size), ancestors, new_streams(name))
        if density.draws_start_early:
            self._draw_start(generator((*name, "start")))

    def _draw_start(self, rng: np.random.Generator) -> None:
        """Make x_1 each particle's first transition mean, to which no shock is then added."""
        size, copies = self._sampling.particles, 1 + self._sampling.antithetic
        normal = rng.standard_normal((size // copies, 1, self._density.dynamics.states))
        x, log_ratio = self._density.draw_start((normal * [[1], [-1]][:copies]).reshape(size, -1))
        write(self._state[0], "transition_mean", x)
        write(self._state[0], "log_weight", np.append(log_ratio, -np.inf))

    def skip_to(self, t: int, laws: np.ndarray) -> None:
        """Begin a pass without look-ahead at period t, from equally weighted laws, a row each."""
        self._t, states = t, self._density.dynamics.states
        write(self._state[0], "transition_mean", laws[:, :states])
        if laws.shape[1] > states:
            write(self._state[0], "transition_root", laws[:, states:])

    def advance(self, count: int, record: bool = False) -> np.ndarray:
        """Go on for up to `count` periods.

        If asked, return a row of blocks for each period, with the `Trace` of each particle before
        any resampling.
        """
        q, size = self._density, self._sampling.particles
        span = (self._t, min(self._t + count, q.n), q.n, q.stride)
        rows, blocks = record * (span[1] - span[0]), block_count(size)
        history = Trace.table(rows * blocks * WIDTH, **q.dynamics.axes)
        growth, resamples = _advance(
            q.dynamics, type(q), q.periods, q.extra, span, self._sampling[:], *self._state, history
        )
        self.log_likelihood += growth
        self.resamples += resamples
        self._t = span[1]
        return np.asarray(history).reshape(rows, blocks)

    def approach(self, t: int) -> None:
        """Go from the start to period t, when only the particles there are wanted.

        If the density's draws are dear, fewer particles go most of the way and are then copied.
        """
        size, few = self._sampling.particles, self._density.enough
        if few and size > few and t > _NEARLY:
            sampling = self._sampling._replace(particles=few)
            early = ParticlePass(self._density, sampling, (*self._name, "early"))
            early.advance(t - _NEARLY)
            self._t, self.log_likelihood = early._t, early.log_likelihood
            origins = np.arange(size) % few
            means = read(early._state[0], "transition_mean")[origins]
            logs = read(early._state[0], "log_weight")[origins]
            logs += np.log(size / few / np.bincount(origins)[origins])
            write(self._state[0], "transition_mean", means)
            write(self._state[0], "log_weight", np.append(logs, -np.inf))
        self.advance(t - self._t)

    def finish(self) -> None:
        while self._t < self._density.n and math.isfinite(self.log_likelihood):
            self.advance(max(1, _STRETCH // self._sampling.particles))
