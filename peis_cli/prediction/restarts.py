"""P-EIS on the periods that a filter remembers, which is right in the last of them."""

import math
from bisect import bisect
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from peis_cli.likelihood.densities.base import Densities
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.densities.grid.search import needs_the_grid
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.dynamics.gaps import Gaps
from peis_cli.likelihood.estimator import UNREPRESENTABLE
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.models.observations import Observations
from peis_cli.prediction.stretches import WORN, Filtered
from peis_cli.seeds import StreamName

FORGOTTEN = 8.0
"""P-EIS begins where an error would have shrunk by exp(-8) since."""

method_for = lru_cache(maxsize=256)(choose_method)
"""A filter asks at each restart, and checking the model again would be much of the work."""


class Anchor(NamedTuple):
    """The moments of the state after t periods, from which P-EIS may begin."""

    t: int
    forgetting: float  # the rate a period at which an error in the filter dies away
    forgotten: float  # the sum of those rates so far
    mean: np.ndarray
    covariance: np.ndarray

    def after(self, stretch: Filtered, t: int, dynamics: Dynamics) -> "Anchor":
        """The rate is that of the slowest root of the smoother's gain, Cov(x, x') Var(x')^-1."""
        laws, weight, m = stretch.law[:, -1], stretch.weight[-1], dynamics.states
        pairs = np.concatenate([stretch.x[:, -1], laws[:m]])
        centre = pairs @ weight
        pairs -= centre[:, None]
        joint = pairs * weight @ pairs.T
        covariance = joint[m:, m:] + dynamics.mean_covariance(laws, weight)
        if m == 1:  # which is common, and much quicker so
            root = abs(joint[1, 0]) / (covariance[0, 0] + 1e-300)
        else:  # a state that is known exactly has nothing to forget
            known = np.diag(1e-12 * covariance.diagonal() + 1e-300) * (not dynamics.plain)
            root = abs(np.linalg.eigvals(np.linalg.solve(covariance + known, joint[m:, :m]))).max()
        rate = -math.log(min(max(root, 0.01), 1))
        forgotten = self.forgotten + (t - self.t) * min(rate, self.forgetting)
        return Anchor(t, rate, forgotten, centre[m:], covariance)


def latest_forgotten(anchors: list[Anchor], t: int, depth: float = FORGOTTEN) -> int:
    """The index of the latest anchor that was forgotten by period t, or else of the first."""
    then = anchors[bisect(anchors, t, lo=1, key=lambda each: each.t) - 1].forgotten - depth
    return bisect(anchors, then, lo=1, key=lambda each: each.forgotten) - 1


@dataclass(frozen=True)
class Window:
    """The data since an anchor, and the model as it starts from there."""

    dynamics: Dynamics
    data: Observations
    name: StreamName

    @classmethod
    def since(
        cls, anchor: Anchor, dynamics: Dynamics, data: Observations, name: StreamName
    ) -> Self:
        model, name, data = dynamics.model, (*name, len(data), "restart"), data[anchor.t :]
        if any(np.greater(Gaps.of(data), dynamics.gaps)):
            dynamics = bind(model, data)
        if anchor.t:
            dynamics = dynamics.restarted(anchor.mean, anchor.covariance)
        return cls(dynamics, data, name)

    def particles(self, size: int, fit: str | None) -> Filtered | None:
        """Those of the last period, unless P-EIS fails. Their score is that of all the periods."""
        method = method_for(self.dynamics.model, particles=size, fit=fit)
        try:
            problem = Densities(self.dynamics, self.data, self.name)
            density = problem.get(method.density, method.fit)
        except UNREPRESENTABLE:
            return None
        run = ParticlePass(density, method.sampling, self.name)
        run.approach(len(self.data) - 1)
        last = Filtered.of(run.advance(1, record=True), size)
        if not math.isfinite(run.log_likelihood) or np.isnan(last.weight).any():
            return None
        doubtful = not density.converged or last.moves()[0] > WORN
        return last._replace(log_score=np.array([run.log_likelihood]), doubtful=doubtful)

    def sure_particles(self, size: int, fit: str | None) -> tuple[Filtered | None, str | None]:
        """By that fit, or by the grid if that fit might miss a jump or a mode. Return which too."""
        if fit == "grid" or not Grid.serves(self.dynamics.model):
            return self.particles(size, fit), fit
        if not needs_the_grid(self.dynamics, self.data):
            last = self.particles(size, fit)
            if last and not last.doubtful:
                return last, fit
        return self.particles(size, "grid"), "grid"
