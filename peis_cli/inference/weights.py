"""Importance weights and likelihood estimates: their mean, their worth, and draws by them."""

import math

import numpy as np
from scipy.special import logsumexp, softmax


def effective_size(weights: np.ndarray) -> float:
    """Kish's effective sample size: how many equally weighted draws would be as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def log_mean(log_values: np.ndarray) -> tuple[float, float]:
    """The log of the mean of independent values, and its standard error by the delta method."""
    if len(log_values) == 1 or not math.isfinite(log_values.max()):
        return float(log_values.max()), math.nan
    relative = softmax(log_values) * (count := len(log_values))
    return float(logsumexp(log_values) - math.log(count)), float(relative.std(ddof=1) / count**0.5)


def resample(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling. Copies stay together, so that other tools see them as dependent."""
    cumulative = np.cumsum(softmax(log_weights))
    levels = (np.arange(count) + rng.random()) / count
    return np.searchsorted(cumulative / cumulative[-1], levels, side="right")
