"""MitISEM (Hoogerheide, Opschoor and van Dijk, 2012): grow a t mixture towards the posterior.

Each round draws Halton points and their antithetic partners from the latest mixture. No round
is thrown away: all are weighted as one sample from the average of the mixtures so far.

A volatility's level spreads out as its persistence nears 1. A mixture fitted to the bulk misses
that funnel, and then understates both the spread and its own errors. So a share of the training
draws explores at twice the scale, and the proposal ends with a component for the tails they find.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import qmc

from peis_cli.errors import RunError
from peis_cli.inference.mixture.density import MIN_DF, Component, Mixture, fit_mixture
from peis_cli.inference.weights import effective_size

PAIRS = 250
MAX_ROUNDS = 10
MAX_COMPONENTS = 5
_FIRST_DF = 5.0
_TAIL_SHARE = 0.1
_ENOUGH_DRAWS = 25  # effective ones for each dimension, before a second component is tried

LogTarget = Callable[[np.ndarray, int], np.ndarray]
"""The estimated log posterior at each row, given the round's number."""


class Round(NamedTuple):
    """The draws of one round, and what it must achieve."""

    pairs: int
    exploring: float
    """The share of them that is drawn at twice the scale."""
    worth_adding: float
    """The least gain in the effective share of the draws, for a new component to stay."""
    trust: int = 0
    """How many draws the mode's covariance is worth. Too few draws cannot fix a large matrix."""


def papers_round() -> Round:
    return Round(PAIRS, 0.2, 0.02)


def short_round(dimension: int) -> Round:
    """Enough for that many parameters. The fewer the draws, the more of them must explore."""
    exploring = float(np.clip(1.5 / dimension, 0.2, 0.5))
    return Round(
        min(max(18 * dimension, 64), PAIRS), exploring, 0.06, 4 * max(dimension**2 - 100, 0)
    )


def training_points(mixture: Mixture, rng: np.random.Generator, pairs: int = PAIRS) -> np.ndarray:
    uniforms = qmc.Halton(mixture.dimension + 2, rng=rng).random(pairs)
    partners = np.hstack([1 - uniforms[:, :-2], uniforms[:, -2:]])
    return mixture.from_uniforms(np.vstack([uniforms, partners]))


def _exploring(mixture: Mixture, exploring: float) -> Mixture:
    core, share = mixture.components, exploring / len(mixture.components)
    kept = (c._replace(probability=c.probability * (1 - exploring)) for c in core)
    return Mixture((*kept, *(Component(share, c.location, 4 * c.scale, MIN_DF) for c in core)))


class Sample:
    """The training draws so far."""

    def __init__(
        self, log_target: LogTarget, dimension: int, size: Round, rng: np.random.Generator
    ) -> None:
        self._log_target, self._size, self._rng = log_target, size, rng
        self.sources: list[Mixture] = []
        self.points, self.log_targets = np.empty((0, dimension)), np.empty(0)
        self.weights = np.empty(0)

    def draw_from(self, mixture: Mixture) -> None:
        mixture = _exploring(mixture, self._size.exploring)
        points = training_points(mixture, self._rng, self._size.pairs)
        self.log_targets = np.append(self.log_targets, self._log_target(points, len(self.sources)))
        self.points = np.vstack([self.points, points])
        self.sources.append(mixture)
        if not np.isfinite(self.log_targets).any():
            raise RunError(
                "no likelihood estimate near the mode was finite. Check the data and the priors."
            )
        log_source = logsumexp([q.log_density(self.points) for q in self.sources], axis=0)
        weights = softmax(self.log_targets - log_source)
        # Level the heaviest few, or one lucky estimate would steer the whole fit.
        cap = np.sort(weights[weights > 0])[-5:][0]
        self.weights = np.minimum(weights, cap) / np.minimum(weights, cap).sum()

    def moments(self, emphasis: np.ndarray | float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance, with the weights times `emphasis`. It is never singular."""
        weights = self.weights * emphasis
        covariance = np.cov(self.points.T, aweights=weights, ddof=0)
        floor = 0.01 * self.sources[-1].components[0].scale
        return np.average(self.points, axis=0, weights=weights), covariance + floor

    def fitted(self, start: Mixture) -> Mixture:
        trust = self._size.trust
        anchor = self.sources[0].components[0].scale if trust else self.moments()[1]
        return fit_mixture(start, self.points, self.weights, anchor, trust)

    def log_cost(self, mixture: Mixture) -> float:
        """log(1 + CoV^2) of the weights that `mixture` would give, up to a constant."""
        return logsumexp(self.log_targets - mixture.log_density(self.points), b=self.weights)

    def neglected(self, mixture: Mixture) -> Component:
        """A new component, on the tenth of the draws that `mixture` covers worst."""
        ratios = self.log_targets - mixture.log_density(self.points)
        ratios[self.weights == 0] = -np.inf
        location, scale = self.moments(ratios >= np.sort(ratios)[-len(ratios) // 10])
        return Component(0.1, location, scale + 0.1 * self.moments()[1], _FIRST_DF)

    def tails(self) -> Component:
        """A wide component, on the draws as they contribute to the fourth moment."""
        mean, covariance = self.moments()
        distances = Component(1.0, mean, covariance, MIN_DF).distances(self.points)
        location, scale = self.moments(1 + distances**2)
        return Component(_TAIL_SHARE, location, scale + covariance, MIN_DF)


def train(
    log_target: LogTarget,
    mode: np.ndarray,
    covariance: np.ndarray,
    rng: np.random.Generator,
    size: Round | None = None,
) -> tuple[Mixture, Sample]:
    """Adapt one t density, then add components for as long as they even out the weights.

    The mixture that is returned still lacks the sample's `tails`.
    """
    sample = Sample(log_target, len(mode), size := size or papers_round(), rng)
    mixture = Mixture((Component(1.0, mode, covariance, _FIRST_DF),))
    for done in range(1, MAX_ROUNDS // 2 + 1):
        sample.draw_from(mixture)
        mixture = sample.fitted(mixture)
        if done > 1 and effective_size(sample.weights) > _ENOUGH_DRAWS * len(mode):
            break
    while len(sample.sources) < MAX_ROUNDS and len(mixture.components) < MAX_COMPONENTS:
        larger = sample.fitted(mixture.joined(sample.neglected(mixture)))
        sample.draw_from(larger)
        mixture, larger = sample.fitted(mixture), sample.fitted(larger)
        if sample.log_cost(mixture) - sample.log_cost(larger) < size.worth_adding:
            break
        mixture = larger
    return mixture, sample
