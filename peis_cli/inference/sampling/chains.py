"""Metropolis-Hastings on estimated likelihoods.

A chain is a function of its trials and its seed. The current draw keeps the estimate that it was
accepted with, which is what makes the chain exact, and a stored chain resumes by being replayed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peis_cli.inference.mixture.training import Proposal
from peis_cli.inference.target import SCREENED, Target, Trial, points_of
from peis_cli.seeds import StreamName, generator

_SAFE_SHARE = 0.05  # Roberts and Rosenthal's beta
_PRIOR_DRAWS = 50  # for each dimension: the weight of the training's covariance in the adaptation


def _accepts(candidate: float, current: float, rng: np.random.Generator) -> bool:
    """Decide a step from both log weights. Minus an exponential is the log of a uniform."""
    return candidate + rng.standard_exponential() > current


def independent_path(log_weights: np.ndarray, name: StreamName) -> np.ndarray:
    """The trial that an independence chain holds at each step. It starts at the first."""
    rng, path, weights = generator((*name, "accept")), [0], log_weights.tolist()
    for i in range(1, len(weights)):
        path.append(i if _accepts(weights[i], weights[path[-1]], rng) else path[-1])
    return np.array(path)


class Walk:
    """The adaptive random walk of Roberts and Rosenthal (2009), from a draw of the proposal.

    A step is N(0, 2.38^2 S / d), where S is the covariance of the chain so far, or one time in
    twenty N(0, 0.1^2 S_0 / d). S starts at the training's S_0, in place of their identity matrix.

    Most steps are rejected, so each is first screened by the trained mixture, which costs no
    estimate. The second test divides that density out again, so the chain stays exact (the delayed
    acceptance of Christen and Fox, 2005). A proposal trained as in the paper screens nothing.
    """

    def __init__(self, target: Target, proposal: Proposal, name: StreamName) -> None:
        self.target, self.name, self.length = target, name, 0
        self._rng = generator((*name, "walk"))
        self._point = proposal.mixture.sample(1, self._rng)[0]
        self._screen = None if proposal.centre is None else proposal.mixture
        self._log_target, self._log_screen, self._held = -math.inf, 0.0, 0
        self._first_root = np.linalg.cholesky(proposal.covariance)
        self._weight = _PRIOR_DRAWS * len(self._point)
        self._mean, self._scatter = (
            proposal.typical.mean(axis=0),
            self._weight * proposal.covariance,
        )

    def _draw(self) -> tuple[bool, np.ndarray, float]:
        """Whether to take a small step, its normals, and the exponential that screens it."""
        safe, normals = (
            self._rng.random() < _SAFE_SHARE,
            self._rng.standard_normal(len(self._point)),
        )
        return safe, normals, self._rng.standard_exponential() if self._screen else math.inf

    def _screening(self, points: np.ndarray) -> list[float]:
        return self._screen.log_density(points).tolist() if self._screen else [0.0] * len(points)

    def _propose(self, safe: bool, normals: np.ndarray) -> np.ndarray:
        root = 0.1 * self._first_root
        if not safe:
            root = 2.38 * np.linalg.cholesky(self._scatter / self._weight)
        return self._point + root @ normals / math.sqrt(len(normals))

    def _settle(self, trial: Trial, log_screen: float) -> int:
        ratios = trial.log_target - log_screen, self._log_target - self._log_screen
        if _accepts(*ratios, self._rng) or not self.length:
            self._point, self._log_target = np.array(trial.point), trial.log_target
            self._log_screen, self._held = log_screen, self.length
        self.length += 1
        self._weight += 1
        gap = self._point - self._mean
        self._mean = self._mean + gap / self._weight
        self._scatter = self._scatter + gap[:, None] * gap * (1 - 1 / self._weight)
        return self._held

    def advance(self, steps: int) -> list[Trial]:
        trials = []
        for _ in range(steps):
            safe, normals, slack = self._draw()
            point = self._propose(safe, normals)
            [log_screen] = self._screening(point[None])
            if log_screen + slack > self._log_screen or not self.length:
                trials += self.target.at(point[None], self.name, [self.length])
            else:
                trials.append(Trial(SCREENED, 0.0, math.nan, math.nan, tuple(point.tolist())))
            self._settle(trials[-1], log_screen)
        return trials

    def replay(self, trials: Sequence[Trial]) -> list[int]:
        """Take the steps that gave these trials, and return the trial held after each."""
        path, points = [], points_of(trials).reshape(-1, len(self._point))
        for trial, log_screen in zip(trials, self._screening(points), strict=True):
            self._draw()
            path.append(self._settle(trial, log_screen))
        return path


class Chain(NamedTuple):
    trials: list[Trial]
    path: np.ndarray
    """The trial held at each step."""

    def points(self, burn_in: int) -> np.ndarray:
        return np.array([self.trials[i].point for i in self.path[burn_in:]])

    def accepted(self, burn_in: int) -> np.ndarray:
        return (self.path == np.arange(len(self.path)))[burn_in:]
