"""Importance weights: their worth, and draws by them."""

import numpy as np
from scipy.special import softmax


def effective_size(weights: np.ndarray) -> float:
    """Kish's effective sample size: how many equally weighted draws would be as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def resample(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling. Copies stay together, so that other tools see them as dependent."""
    cumulative = np.cumsum(softmax(log_weights))
    levels = (np.arange(count) + rng.random()) / count
    return np.searchsorted(cumulative / cumulative[-1], levels, side="right")


def resample_evenly(
    points: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Resample along a curve through the points, so that a draw's mass goes to a neighbour.

    That keeps most of the evenness of quasi-random points. The draws are then shuffled, with copies
    together, so that every so-manyth of them is a fair sample too.
    """
    count = len(points)
    cells = points.argsort(axis=0).argsort(axis=0) * 256 // count
    curve = np.lexsort([column >> digit & 1 for digit in range(8) for column in cells.T])
    chosen = curve[resample(log_weights[curve], count, rng)]
    return chosen[np.argsort(rng.permutation(count)[chosen])]
