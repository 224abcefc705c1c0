"""Likelihood estimates at points of the parameter space, sent to the workers in batches."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from operator import call
from typing import NamedTuple

import numpy as np

from peis_cli.inference.guide import Guide, make_guide
from peis_cli.inference.parameters.space import Space
from peis_cli.likelihood import estimator
from peis_cli.likelihood.densities.base import Guess
from peis_cli.likelihood.densities.gaussian.quadrature import Quadrature
from peis_cli.likelihood.densities.quartic.sweep import Quartic
from peis_cli.likelihood.methods import Method
from peis_cli.models.observations import Observations
from peis_cli.runs.pool import Pool
from peis_cli.seeds import StreamName

# In particles times periods: about half a second, beside which sending a batch costs nothing.
_BATCH_WORK = 160_000_000
_FIT_WORK = 100

SCREENED = "screened"


class Trial(NamedTuple):
    """One point and its one estimate.

    The status is the estimate's, unless none was made: "outside" where the prior is zero, and
    "screened" where a random walk rejected the point beforehand.
    """

    status: str
    seconds: float
    log_likelihood: float
    log_prior: float
    point: tuple[float, ...]

    @property
    def failed(self) -> bool:
        return self.status not in ("ok", "outside", SCREENED)

    @property
    def log_target(self) -> float:
        """An estimate that is not finite counts as a likelihood of zero.

        One whose fit did not converge counts as it is, since any density leaves it unbiased.
        """
        total = self.log_likelihood + self.log_prior
        return total if math.isfinite(total) else -math.inf


def points_of(trials: Sequence[Trial]) -> np.ndarray:
    return np.array([trial.point for trial in trials])


def log_targets(trials: Sequence[Trial]) -> np.ndarray:
    return np.array([trial.log_target for trial in trials])


@dataclass(frozen=True)
class Target:
    """The posterior, as one method estimates it."""

    space: Space
    data: Observations
    method: Method
    continuous: bool = False
    """Whether to use the estimate that is smooth in the parameters instead."""
    guide: Guide | None = None
    as_in_paper: bool = False
    """Whether to search and train without the short cuts, so that the paper's tables stand."""

    @property
    def batch_size(self) -> int:
        work = (len(self.data) + 500) * self.data.y.shape[1] * (self.method.particles + _FIT_WORK)
        return max(1, _BATCH_WORK // work)

    def with_particles(self, particles: int) -> "Target":
        return replace(self, method=replace(self.method, particles=particles))

    def guided(self, centre: np.ndarray, covariance: np.ndarray | None = None) -> "Target":
        """The target with fits that start from those near the centre, if its density can."""

        def fit(point: np.ndarray, guess: Guess | None) -> np.ndarray | None:
            [values], [log_prior] = self.space.values_and_log_prior(point[None])
            if log_prior == -math.inf:
                return None
            return estimator.fit_moments(self.space.model_at(values), self.data, guess)

        if self.as_in_paper or self.method.density not in (Quadrature, Quartic):
            return self
        return replace(self, guide=make_guide(fit, centre, covariance))

    def _estimates(
        self, points: np.ndarray, values: np.ndarray, name: StreamName, numbers: Iterable[int]
    ) -> Iterator[estimator.Estimate]:
        data, method = self.data, self.method
        # All of this Python comes first, as it is slower once a kernel has swept the cache.
        models = list(map(self.space.model_at, values.tolist()))
        bound = [None if self.continuous else estimator.prepared(each, data) for each in models]
        for point, model, dynamics, index in zip(points, models, bound, numbers, strict=True):
            guess = self.guide.at(point) if self.guide else None
            if self.continuous:
                yield estimator.continuous_estimate(model, data, method, name, guess)
            else:
                yield estimator.evaluate(model, data, [method], (*name, index), guess, dynamics)[0]

    def at(self, points: np.ndarray, name: StreamName, numbers: Iterable[int]) -> list[Trial]:
        """Make a trial at each row. Its stream is `name` followed by the row's number."""
        values, log_priors = self.space.values_and_log_prior(points)
        inside, trials = log_priors > -math.inf, []
        estimates = self._estimates(points[inside], values[inside], name, compress(numbers, inside))
        for point, log_prior in zip(points.tolist(), log_priors.tolist(), strict=True):
            outcome = ("outside", 0.0, math.nan)
            if log_prior > -math.inf:
                found = next(estimates)
                seconds = found.density_seconds + found.likelihood_seconds
                outcome = (found.status, seconds, float(found.log_likelihood))
            trials.append(Trial(*outcome, log_prior, tuple(point)))
        return trials

    def batches(self, count: int, workers: int) -> list[range]:
        """Cut that many trials into even shares of work. The cuts change no number."""
        rounds = math.ceil(count / (self.batch_size * workers))
        size = math.ceil(count / (rounds * workers)) if count else 1
        return [range(count)[first : first + size] for first in range(0, count, size)]

    def trials(self, pool: Pool, points: np.ndarray, name: StreamName) -> list[Trial]:
        """Run `at` in the pool, for trials that are not stored."""
        cuts = self.batches(len(points), pool.workers)
        calls = [partial(self.at, points[numbers], name, numbers) for numbers in cuts]
        return [trial for batch in pool.map(call, calls) for trial in batch]

    def compile(self) -> None:
        """Compile here what the workers will need, so that they find it in the cache."""
        estimator.compile_kernels(self.space.any_model(), self.data, [self.method])
