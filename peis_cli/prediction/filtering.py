"""The filter: particles of x_t given y_1..t. P-EIS's own will not do, as they have seen the future.

A forward filter goes wrong when the data pull the state away faster than its shocks spread the
particles: at once after an outlier, or by degrees when the state moves slowly. P-EIS on the data
up to t is right at t, whatever they are. So a forward filter runs until it is worn, and then goes
on from the particles of P-EIS. Later data never change a period's particles.

Weights with an effective sample size of a share s have moved the state by about sqrt(-log s)
standard deviations. Resampling hides such a move but does not mend it, so the *wear* is the sum of
the moves, each discounted by what the filter has since forgotten. P-EIS looks back only as far as
the filter remembers, which keeps the time linear in n.

A period's log score, log p(y_t | y_1..t-1), is the growth of the filter's weights. Where that rests
on a few particles, it is the difference of P-EIS's log-likelihoods with and without the period.
That replaces the scores that a lucky particle made too high, and keeps those that were too low, so
in a crash their sum is biased. A *strict* filter restarts sooner, and replaces the score each time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from peis_cli.likelihood.densities.base import Densities
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.methods import METHODS
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.prediction.restarts import FORGOTTEN, Anchor, Window, latest_forgotten, method_for
from peis_cli.prediction.stretches import USELESS, WORN, Filtered, systematic
from peis_cli.prediction.watch import JumpWatch
from peis_cli.seeds import StreamName, generator

_STRETCH = 2**15  # particle-periods at a time, so that they stay in the processor's cache
_RESAMPLED = math.sqrt(-math.log(METHODS["bf"].threshold))  # the move that makes a filter resample
_STRICTLY_WORN = 1.3  # an effective sample size of 18%
_BRIEF = 10  # periods
_FEW = 256  # particles, which are plenty for a likelihood


def _contradicts(fresh: Filtered, worn: Filtered) -> bool:
    """Whether P-EIS is far from a filter that is only just worn, as when it misses a mode."""
    ours, theirs = fresh.moments(fresh.x), worn.moments(worn.x)
    apart = abs(ours["mean"] - theirs["mean"]) > 1.5 * theirs["sd"]
    return bool((apart | (2 * ours["sd"] < theirs["sd"])).any())


def can_be_strict(model: Model, fit: str | None) -> bool:
    """Not under t shocks or the grid, whose restarts are too dear."""
    return model._shocks.gaussian and fit != "grid"


class Filter:
    """One filter, which can stop at any period and go on from there."""

    def __init__(
        self,
        model: Model,
        data: Observations,
        size: int,
        name: StreamName,
        fit: str | None = None,
        strict: bool = False,
    ) -> None:
        """`fit` is the one that P-EIS tries first. `strict` is for scores that will be summed."""
        self.model, self.data, self.size, self.name, self._fit = model, data, size, name, fit
        self.dynamics = dynamics = bind(model, data)
        self._densities, states = Densities(dynamics, data, name), dynamics.states
        self.t, self.lost = 0, False
        self.laws = np.zeros((states + dynamics.axes["moving"], size))
        """Equally weighted laws of the state in period `t`, unless that is the first."""
        self._anchors = [Anchor(0, 0.0, 0.0, dynamics.start_mean, np.zeros((states, states)))]
        self._began, self._wear, self._precise = 0, 0.0, False
        self._strict = strict and can_be_strict(model, fit)
        jumps = not dynamics.shocks.gaussian and not dynamics.reduced
        self._watch = JumpWatch(dynamics) if jumps else None

    def state(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to go on with the same numbers."""
        kept = self._anchors[latest_forgotten(self._anchors, self.t) :]
        anchors = [[*each[:3], *each.mean, *each.covariance.flat] for each in kept]
        own = [self.t, self.lost, self._began, self._wear, self._precise]
        own += self._watch.log_odds[-1].tolist() if self._watch else []
        return {"laws": self.laws, "anchors": np.array(anchors), "own": np.array(own, dtype=float)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        t, lost, began, self._wear, precise, *log_odds = state["own"].tolist()
        self.t, self.lost, self._began, self._precise = int(t), bool(lost), int(began), precise > 0
        self.laws, m = state["laws"], self.dynamics.states
        if self._watch:
            self._watch.log_odds = np.array([log_odds])
        self._anchors = [
            Anchor(int(row[0]), row[1], row[2], row[3 : 3 + m], row[3 + m :].reshape(m, m))
            for row in state["anchors"]
        ]

    def distant_anchor(self) -> Anchor:
        """Filter all of the data, for an anchor that most filters of a posterior forget too."""
        for _ in self.until(len(self.data)):
            pass
        anchor = self._anchors[latest_forgotten(self._anchors, self.t, 2 * FORGOTTEN)]
        return anchor._replace(forgetting=0.0, forgotten=0.0)

    def _window(self, data: Observations, t: int) -> Window:
        """The data's end, from what had been forgotten by period t."""
        anchor = self._anchors[latest_forgotten(self._anchors, t)]
        return Window.since(anchor, self.dynamics, data, self.name)

    def log_likelihood(self, data: Observations) -> float:
        """That of the periods which the filter remembers, where the last may not be its own."""
        last, _ = self._window(data, len(data) - 1).sure_particles(_FEW, self._fit)
        return last.log_score[0] if last else math.nan

    def _go_on_from(self, last: Filtered) -> None:
        rng = generator((*self.name, self.t, "heirs"))
        self.laws = last.law[:, -1, systematic(last.weight[-1:], self.size, rng)[0]]

    def begin(self, t: int, anchor: Anchor) -> None:
        """Begin at period t, by P-EIS from another filter's anchor.

        If this filter's memory is too long to forget that anchor, P-EIS takes all of the data.
        """
        for first in (anchor, self._anchors[0]):
            self.t, self._anchors = t, [first]
            fresh, _ = self._window(self.data[:t], t).sure_particles(self.size, self._fit)
            if fresh:
                self._anchors.append(first.after(fresh, t, self.dynamics))
                self._go_on_from(fresh)
            if not first.t or self._anchors[-1].forgetting * (t - first.t) > FORGOTTEN:
                break
        self.lost = not fresh

    def _restart(self, worn: Filtered, move: float) -> Filtered | None:
        """The particles of period t, in which the filter wore out."""
        window = self._window(self.data[: self.t + 1], self.t)
        usable = self._wear + move < USELESS
        fresh, fit = None, self._fit
        if usable and move < WORN and self.dynamics.shocks.gaussian:
            # A filter that wore out by degrees checks the fit at much less cost than the grid.
            fresh = window.particles(self.size, fit)
        if not fresh or fresh.doubtful or _contradicts(fresh, worn):
            fresh, fit = window.sure_particles(self.size, fit)
        if fresh and fit != "grid" and usable and _contradicts(fresh, worn):
            if not Grid.serves(self.model):
                return worn._replace(doubtful=True)
            fresh, fit = window.sure_particles(self.size, "grid")  # which settles it
        if not fresh:
            return None
        own = fresh._replace(log_score=worn.log_score) if move < WORN else None
        if own and (fresh.doubtful or not self._strict):
            return own
        if len(window.data) == 1:
            return fresh
        earlier = replace(window, data=window.data[:-1]).particles(min(self.size, 4 * _FEW), fit)
        return fresh._replace(log_score=fresh.log_score - earlier.log_score) if earlier else own

    def _forward(self, stop: int) -> Iterator[tuple[Filtered, list[float]]]:
        """Stretches of a forward filter from period t on, each with its moves."""
        # The bootstrap's weights are the safer, but precise data wear it out at once.
        method = method_for(self.model, "sisr2" if self._precise else "bf", particles=self.size)
        density, name = self._densities.get(method.density), (*self.name, self.t)
        run, even = ParticlePass(density, method.sampling, name), math.log(self.size)
        if self.t:
            run.skip_to(self.t, self.laws.T)
        length, before = max(16, _STRETCH // self.size), even
        for t in range(self.t, stop, length):
            stretch = Filtered.of(run.advance(min(length, stop - t), record=True), self.size)
            moves = stretch.moves()
            after = np.where(moves > _RESAMPLED, even, stretch.log_score)
            scores, before = stretch.log_score - np.append(before, after[:-1]), after[-1]
            if self._watch:
                mean, sd = stretch.moments(stretch.x).values()
                shock = self.dynamics.mean_covariance(stretch.law[:, 0], stretch.weight[0])
                data = self.data[t : t + len(moves)]
                alarms = self._watch.alarms(data, mean, sd, shock.diagonal() ** 0.5)
                moves = np.where(alarms, USELESS, moves)
            yield stretch._replace(log_score=scores), moves.tolist()

    def _until_worn(self, stop: int) -> Iterator[Filtered]:
        """Yield the stretches up to `stop`, or up to a restart."""
        limit = _STRICTLY_WORN if self._strict else WORN
        for stretch, moves in self._forward(stop):
            kept, wear, count = math.exp(-self._anchors[-1].forgetting), self._wear, 0
            while count < len(moves) and wear + (move := moves[count]) < limit:
                wear, count = kept * (wear + move if move > _RESAMPLED else wear), count + 1
            self._wear = wear
            if count:
                yield self._passed(stretch.during(slice(count)))
            if count < len(moves):
                break
        else:
            self._go_on_from(stretch)
            return
        if self._watch:
            self._watch.go_on_after(count)
        if not (fresh := self._restart(stretch.during(slice(count, count + 1)), move)):
            self.lost = True
            return
        yield self._passed(fresh)
        self._go_on_from(fresh)
        dynamics, brief = self.dynamics, self.t - self._began < _BRIEF
        self._precise = brief and dynamics.shocks.gaussian and dynamics.plain
        self._began, self._wear = self.t, 0.0

    def _passed(self, stretch: Filtered) -> Filtered:
        self.t += len(stretch.weight)
        self._anchors.append(self._anchors[-1].after(stretch, self.t, self.dynamics))
        return stretch

    def until(self, stop: int) -> Iterator[Filtered]:
        """Yield the particles of one stretch after another. It ends early if P-EIS fails."""
        while self.t < stop and not self.lost:
            yield from self._until_worn(stop)
