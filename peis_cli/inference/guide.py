"""The clouds of any draw's density, predicted from a few fits around the posterior's centre.

A fit that starts from the prediction needs one round instead of five to twenty. It checks itself as
any fit does, and starts afresh if the prediction was poor. A prediction depends on the parameters
alone, so the order of work still changes no number.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.base import Guess

FitAt = Callable[[np.ndarray, Guess | None], np.ndarray | None]
"""The clouds' moments at a point, from a guess at them or None. None says that the fit was hard."""

_REMOTE = 20.0  # in standard deviations, with one more for each parameter
_MOST_NUMBERS = 2**23  # in the slopes, which every worker is sent


class Guide(NamedTuple):
    centre: np.ndarray
    moments: np.ndarray
    whiten: np.ndarray
    """A row for each direction that has a slope: the distance along it, in standard deviations."""
    slopes: np.ndarray

    def at(self, point: np.ndarray) -> Guess:
        # Not by BLAS, whose last digits may depend on its number of threads.
        distances = np.einsum("ij,j", self.whiten, point - self.centre)
        moments = np.einsum("i,i...", distances, self.slopes)
        moments += self.moments
        return Guess(moments, math.hypot(*distances) > _REMOTE + len(distances))


def make_guide(fit: FitAt, centre: np.ndarray, covariance: np.ndarray | None) -> Guide | None:
    """Fit at the centre and, given a covariance, one standard deviation away in each direction."""
    if (moments := fit(centre, None)) is None:
        return None
    d = len(centre)
    if covariance is None or d * moments.size > _MOST_NUMBERS:
        return Guide(centre, moments, np.empty((0, d)), np.empty((0, *moments.shape)))
    root, slopes = np.linalg.cholesky(covariance), np.zeros((d, *moments.shape))
    for slope, move in zip(slopes, root.T, strict=True):
        up, down = fit(centre + move, Guess(moments)), fit(centre - move, Guess(moments))
        if up is not None and down is not None:
            slope[:] = (up - down) / 2
    return Guide(centre, moments, np.linalg.inv(root), slopes)
