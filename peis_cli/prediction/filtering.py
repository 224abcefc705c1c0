"""Filtered means. They need a filter of their own, since P-EIS's particles have seen the future.

No forward filter has particles ready for a large outlier. So where the weights collapse, P-EIS is
run on the data up to that period and no further, and the filter goes on from its particles.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np

from peis_cli.likelihood.binding import bind
from peis_cli.likelihood.dynamics import new_periods
from peis_cli.likelihood.estimator import Densities
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particle_pass import ParticlePass
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName, generator
from peis_cli.vector.bundles import Bundle

_STRETCH = 32  # periods at a time, so that their particles stay in the processor's cache
_COLLAPSED = 0.05  # an effective sample size, as a share of the particles
_MEMORY = 1000  # periods that a rescue looks back, which keeps the time linear in n
_RESCUE_PARTICLES = 256


class _Particles(NamedTuple):
    x: np.ndarray  # (states, periods, particles)
    mean: np.ndarray  # likewise
    weight: np.ndarray  # (periods, particles), normalised

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, history: np.ndarray) -> Self:
        log_weight = history["log_weight"].reshape(len(history), -1)
        weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
        x, mean = (np.moveaxis(history[f], 2, 0).reshape(-1, *weight.shape) for f in ("x", "mean"))
        return cls(np.where(weight > 0, x, 0), mean, weight / weight.sum(axis=1, keepdims=True))

    def first(self, count: int) -> "_Particles":
        return _Particles(self.x[:, :count], self.mean[:, :count], self.weight[:count])


def _rescue(dynamics: Bundle, data: Observations, name: StreamName) -> _Particles | None:
    """P-EIS's particles in the last period of y, unless it fails."""
    data, method = (
        data[-_MEMORY:],
        choose_method(dynamics.contents.model, particles=_RESCUE_PARTICLES),
    )
    density = Densities(dynamics, data, name)[method.fit]
    run = ParticlePass(dynamics, method, density.periods, len(data), name)
    run.advance(len(data) - 1)
    last = _Particles.of(run.advance(1, record=True))
    return last if density.converged and np.isfinite(run.log_likelihood) else None


def _filter(model: Model, data: Observations, size: int, name: StreamName) -> Iterator[_Particles]:
    """Weighted particles for one stretch of periods after another, until a rescue fails."""
    dynamics, periods = bind(model, data), new_periods(data)
    method = choose_method(model, "bf" if "nu_state" in model.values else "sisr2", particles=size)
    run, t = ParticlePass(dynamics, method, periods, len(data), name), 0
    while t < len(data):
        stretch = _Particles.of(run.advance(_STRETCH, record=True))
        sound = (stretch.weight**2).sum(axis=1) * _COLLAPSED * size < 1
        count = len(sound) if sound.all() else int(sound.argmin())
        yield stretch.first(count)
        t += count
        if count < len(sound):
            t += 1
            if (rescued := _rescue(dynamics, data[:t], (*name, t, "rescue"))) is None:
                return
            yield rescued
            run = ParticlePass(dynamics, method, periods, len(data), (*name, t))
            rng = generator((*name, t, "ancestors"))
            run.skip_to(t, rng.choice(rescued.mean[:, 0].T, size, p=rescued.weight[0]))


def filtered_means(
    model: Model,
    data: Observations,
    function: Callable[[np.ndarray], np.ndarray],
    particles: int,
    name: StreamName,
) -> np.ndarray:
    """E(function(x_t) | y_1..t), with a row for each output and a column for each period.

    `function` maps an array of shape (states, ...) to one of shape (outputs, ...). Once the filter
    has lost track of the state, the means are NaN.
    """
    stretches = _filter(model, data, particles, name)
    means = np.hstack([(function(each.x) * each.weight).sum(axis=-1) for each in stretches])
    return np.pad(means, [(0, 0), (0, len(data) - means.shape[1])], constant_values=np.nan)
