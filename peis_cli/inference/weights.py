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
