"""How much chains are worth. They are arrays of shape (chains, draws)."""

import math

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata


def _overlapping_batch_means(chains: np.ndarray, batch: int) -> float:
    """The inefficiency factor at one batch length. Chains that disagree raise it."""
    centred = chains - chains.mean()
    sums = np.cumsum(np.pad(centred, ((0, 0), (1, 0))), axis=1)
    means = (sums[:, batch:] - sums[:, :-batch]) / batch
    return float(batch * np.mean(means**2) / (1 - batch / chains.size) / np.mean(centred**2))


def batch_length(chains: np.ndarray) -> int:
    """The square root of a chain's length, doubled until it spans ten inefficiency factors.

    The square root alone understates the factor of a chain that mixes slowly.
    """
    length = chains.shape[1]
    batch = math.isqrt(length)
    while np.ptp(chains) and 8 * batch <= length:
        if batch >= 10 * _overlapping_batch_means(chains, batch):
            break
        batch *= 2
    return batch


def inefficiency(chains: np.ndarray) -> float:
    """The draws that are worth one independent draw, by overlapping batch means."""
    return _overlapping_batch_means(chains, batch_length(chains)) if np.ptp(chains) else math.inf


def inefficiency_error(chains: np.ndarray) -> float:
    """The standard error of `inefficiency`, whose relative variance is 4/3 batch / draws."""
    return inefficiency(chains) * math.sqrt(4 / 3 * batch_length(chains) / chains.size)


def _split_r_hat(halves: np.ndarray) -> float:
    scores = ndtri((rankdata(halves).reshape(halves.shape) - 3 / 8) / (halves.size + 1 / 4))
    if not np.ptp(scores, axis=1).any():
        return math.inf
    within, between = scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    return math.sqrt(1 - 1 / halves.shape[1] + between / within)


def r_hat(chains: np.ndarray) -> float:
    """The rank-normalised split R-hat of Vehtari et al. (2021): the worse of bulk and tails."""
    half = chains.shape[1] // 2
    halves = np.vstack([chains[:, :half], chains[:, -half:]])
    return max(_split_r_hat(halves), _split_r_hat(np.abs(halves - np.median(halves))))
