"""The mean of likelihood estimates, which are unbiased where their logs are not."""

import math

import numpy as np
from scipy.special import logsumexp, softmax


def log_mean(log_values: np.ndarray) -> tuple[float, float]:
    """The log of the mean of independent values, and its standard error by the delta method."""
    if len(log_values) == 1 or not math.isfinite(log_values.max()):
        return float(log_values.max()), math.nan
    relative = softmax(log_values) * (count := len(log_values))
    return float(logsumexp(log_values) - math.log(count)), float(relative.std(ddof=1) / count**0.5)
