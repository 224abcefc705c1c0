"""The filter: particles of x_t given y_1..t. P-EIS's own will not do, as they have seen the future.

A forward filter goes wrong when the data pull the state away faster than its shocks spread the
particles: at once after an outlier, or by degrees when the state moves slowly. P-EIS on the data
up to t is right at t, whatever they are. So a forward filter runs until it is worn, and then goes
on from the particles of P-EIS. Later data never change a period's particles.

Weights with an effective sample size of a share s have moved the state by about sqrt(-log s)
standard deviations. Resampling hides such a move but does not mend it, so the *wear* is the sum of
the moves, each discounted by what the filter has since forgotten. P-EIS looks back only as far as
the filter remembers, which keeps the time linear in n.
"""

from bisect import bisect
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from peis_cli.likelihood.binding import bind
from peis_cli.likelihood.densities.base import Densities
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.densities.grid.search import needs_the_grid
from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.prediction.watch import JumpWatch
from peis_cli.seeds import StreamName, generator

_STRETCH = 2**14  # particle-periods at a time, so that they stay in the processor's cache
_WORN, _USELESS = 1.6, 2.0  # standard deviations: effective sample sizes of 8% and 2%
_BRIEF = 10  # periods
_FORGOTTEN = 8.0  # P-EIS begins where an error would have shrunk by exp(-8) since


class Filtered(NamedTuple):
    """Weighted particles for a stretch of periods, each given the data up to its own."""

    x: np.ndarray  # (states, periods, particles)
    mean: (
        np.ndarray
    )  # likewise: the next state's law, which is its mean unless its covariance moves
    weight: np.ndarray  # (periods, particles), normalised
    doubtful: bool = False  # whether P-EIS was run here, and failed to give particles to trust

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, history: np.ndarray) -> Self:
        log_weight, law = (
            history["log_weight"].reshape(len(history), -1),
            history["transition_mean"],
        )
        if history["transition_root"].size:
            law = np.concatenate([law, history["transition_root"]], axis=2)
        weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
        x, mean = (f.transpose(2, 0, 1, 3).reshape(-1, *weight.shape) for f in (history["x"], law))
        if not weight.all():  # such particles may have overflowed
            x, mean = np.where(weight > 0, x, 0), np.where(weight > 0, mean, 0)
        return cls(x, mean, weight / weight.sum(axis=1, keepdims=True))

    def during(self, periods: slice) -> "Filtered":
        return Filtered(self.x[:, periods], self.mean[:, periods], self.weight[periods])

    def moments(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Each period's mean and sd of values that have the shape (..., periods, particles)."""
        mean = np.einsum("...tp,tp->...t", values, self.weight)
        square = (values - mean[..., None]) ** 2
        return {"mean": mean, "sd": np.einsum("...tp,tp->...t", square, self.weight) ** 0.5}

    def moves(self, size: int) -> np.ndarray:
        """How far each period's weights have moved the state, in standard deviations."""
        return abs(np.log(size * np.einsum("tp,tp->t", self.weight, self.weight))) ** 0.5


class _Anchor(NamedTuple):
    """The moments of the state after t periods, from which P-EIS may begin."""

    t: int
    mean: np.ndarray
    covariance: np.ndarray
    forgetting: float  # the rate a period at which an error in the filter dies away
    forgotten: float  # the sum of those rates so far

    def after(self, stretch: Filtered, dynamics: Dynamics) -> "_Anchor":
        """The rate is that of the slowest root of the smoother's gain, Cov(x, x') Var(x')^-1."""
        laws, weight, m = stretch.mean[:, -1], stretch.weight[-1], dynamics.states
        pairs = np.vstack([stretch.x[:, -1], laws[:m]])
        centre = pairs @ weight
        pairs -= centre[:, None]
        joint = pairs * weight @ pairs.T
        covariance = joint[m:, m:] + dynamics.mean_covariance(laws, weight)
        # A state that is known exactly has nothing to forget.
        known = np.diag(1e-12 * covariance.diagonal() + 1e-300) * (not dynamics.plain)
        root = abs(np.linalg.eigvals(np.linalg.solve(covariance + known, joint[m:, :m]))).max()
        rate, count = -np.log(min(max(root, 0.01), 1)), len(stretch.weight)
        forgotten = self.forgotten + count * min(rate, self.forgetting)
        return _Anchor(self.t + count, centre[m:], covariance, rate, forgotten)


def _restart(
    dynamics: Dynamics, data: Observations, anchors: list[_Anchor], size: int, name: StreamName
) -> tuple[Filtered, bool]:
    """P-EIS's particles in the data's last period, from the latest anchor that is forgotten.

    Also return whether they are the grid's, which miss no jump and no mode.
    """
    long_ago = anchors[-1].forgotten - _FORGOTTEN
    anchor = anchors[bisect(anchors, long_ago, lo=1, key=lambda each: each.forgotten) - 1]
    if anchor.t:
        dynamics = dynamics.restarted(anchor.mean, anchor.covariance)
    data = data[anchor.t :]
    if Grid.serves(dynamics.model) and needs_the_grid(dynamics, data):
        return _last_particles(dynamics, data, size, name, "grid"), True
    last = _last_particles(dynamics, data, size, name, None)
    if last.doubtful and Grid.serves(dynamics.model):
        return _last_particles(dynamics, data, size, name, "grid"), True
    return last, False


def _last_particles(
    dynamics: Dynamics, data: Observations, size: int, name: StreamName, fit: str | None
) -> Filtered:
    method = choose_method(dynamics.model, particles=size, fit=fit)
    density = Densities(dynamics, data, name).get(method.density, method.fit)
    run = ParticlePass(density, method.sampling, name)
    run.advance(len(data) - 1)
    last = Filtered.of(run.advance(1, record=True))
    if not np.isfinite(run.log_likelihood):
        last.weight[:] = np.nan
    return last._replace(doubtful=not density.converged or last.moves(size)[0] > _WORN)


def _contradicts(fresh: Filtered, worn: Filtered) -> bool:
    """Whether P-EIS is far from a filter that is only just worn, as when it misses a mode."""
    ours, theirs = fresh.moments(fresh.x), worn.moments(worn.x)
    apart = abs(ours["mean"] - theirs["mean"]) > 1.5 * theirs["sd"]
    return bool((apart | (2 * ours["sd"] < theirs["sd"])).any())


def _alarms(
    watch: JumpWatch, dynamics: Dynamics, data: Observations, stretch: Filtered
) -> np.ndarray:
    [mean], [sd] = stretch.moments(stretch.x).values()
    [[variance]] = dynamics.mean_covariance(stretch.mean[:, 0], stretch.weight[0])
    return watch.alarms(data[: len(mean)], mean, sd, variance**0.5)


def _ancestors(weight: np.ndarray, size: int, name: StreamName) -> np.ndarray:
    """Systematic resampling."""
    points = (np.arange(size) + generator(name).random()) / size
    return weight[: size - 1].cumsum().searchsorted(points)


def filter_states(
    model: Model, data: Observations, size: int, name: StreamName
) -> Iterator[Filtered]:
    """Yield `size` particles for one stretch after another. It ends early if P-EIS fails."""
    dynamics, method, n = bind(model, data), choose_method(model, "bf", particles=size), len(data)
    densities = Densities(dynamics, data, name)
    anchors = [_Anchor(0, dynamics.start_mean, dynamics.start.matrix, 0.0, 0.0)]
    run = ParticlePass(densities.get(method.density), method.sampling, name)
    t, began, wear, resampled = 0, 0, 0.0, -np.log(method.threshold)
    watch = JumpWatch(dynamics) if Grid.serves(model) and not dynamics.shocks.gaussian else None
    while t < n:
        stretch = Filtered.of(run.advance(max(16, _STRETCH // size), record=True))
        moves, kept, count = stretch.moves(size).tolist(), np.exp(-anchors[-1].forgetting), 0
        if watch:
            moves = np.where(_alarms(watch, dynamics, data[t:], stretch), _USELESS, moves).tolist()
        while count < len(moves) and wear + (move := moves[count]) < _WORN:
            wear, count = kept * (wear + move if move**2 > resampled else wear), count + 1
        if count:
            yield (sound := stretch.during(slice(count)))
            anchors.append(anchors[-1].after(sound, dynamics))
        t += count
        if count == len(moves):
            continue
        t += 1
        if watch:
            watch.go_on_after(count)
        fresh, sure = _restart(dynamics, data[:t], anchors, size, (*name, t, "restart"))
        if np.isnan(fresh.weight).any():
            return
        worn = stretch.during(slice(count, count + 1))
        if wear + move < _USELESS and not sure and _contradicts(fresh, worn):
            fresh = worn._replace(doubtful=True)
        yield fresh
        anchors.append(anchors[-1].after(fresh, dynamics))
        # The bootstrap's weights are the safer, but precise data wear it out at once.
        precise = t - began < _BRIEF and dynamics.shocks.gaussian and dynamics.plain
        method = choose_method(model, "sisr2" if precise else "bf", particles=size)
        run = ParticlePass(densities.get(method.density), method.sampling, (*name, t))
        began, wear = t, 0.0
        run.skip_to(t, fresh.mean[:, 0, _ancestors(fresh.weight[0], size, (*name, t, "heirs"))].T)
