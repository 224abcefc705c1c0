"""Posterior statistics, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from peis_cli.inference.sampling import diagnostics

STATISTICS = ("mean", "sd", "skewness", "kurtosis", "q05", "q95")
_RESAMPLES = 200


class _Statistics:
    """STATISTICS of each column under any weights, as an array (statistics, columns)."""

    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        # A draw of no weight may be infinite, and must not reach the sums.
        self.centre = values[weights.argmax()]
        columns = np.where(weights[:, None] > 0, values, self.centre).T
        self.powers = np.array([(columns - self.centre[:, None]) ** k for k in (1, 2, 3, 4)])
        self.order = np.argsort(columns, axis=1, kind="stable")
        self.sorted = np.take_along_axis(columns, self.order, axis=1)

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            weights = weights / weights.sum()
            m1, m2, m3, m4 = self.powers @ weights
            variance = np.maximum(m2 - m1**2, 0)
            skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
            kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2
        cumulative, rows = np.cumsum(weights[self.order], axis=1), np.arange(len(m1))
        ends = [self.sorted[rows, (cumulative >= level).argmax(axis=1)] for level in (0.05, 0.95)]
        return np.array([self.centre + m1, np.sqrt(variance), skewness, kurtosis, *ends])


def _describe(
    names: Sequence[str],
    values: np.ndarray,
    weights: np.ndarray,
    counts: Iterable[np.ndarray],
    spread: Callable[[np.ndarray], np.ndarray] = lambda each: each.std(axis=0, ddof=1),
) -> pd.DataFrame:
    """`counts` say how often each draw is in each resample, and `spread` makes errors of those."""
    statistics = _Statistics(values, weights)
    with np.errstate(invalid="ignore"):
        errors = spread(np.array([statistics(weights * count) for count in counts]))
    columns: dict[str, np.ndarray] = {}
    for name, estimate, error in zip(STATISTICS, statistics(weights), errors, strict=True):
        columns |= {name: estimate, f"{name}_se": error}
    return pd.DataFrame(columns, index=pd.Index(names, name="parameter"))


def _block_counts(
    lengths: Sequence[int], block: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Circular block resamples within each chain. Blocks of 1 are the ordinary bootstrap."""

    def counts(length: int) -> np.ndarray:
        starts = rng.integers(length, size=math.ceil(length / block))
        rows = (starts[:, None] + np.arange(block)).ravel()[:length] % length
        return np.bincount(rows, minlength=length)

    for _ in range(_RESAMPLES):
        yield np.concatenate([counts(length) for length in lengths])


def summarise_weighted(
    names: Sequence[str], values: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    return _describe(names, values, softmax(log_weights), _block_counts([len(values)], 1, rng))


def _jackknife_error(without_each: np.ndarray) -> np.ndarray:
    return without_each.std(axis=0) * math.sqrt(len(without_each) - 1)


def summarise_groups(
    names: Sequence[str], values: np.ndarray, log_weights: np.ndarray, groups: int
) -> pd.DataFrame:
    """The draws take turns among independent groups. The errors are by leaving out each group."""
    counts = (np.arange(len(values)) % groups != group for group in range(groups))
    return _describe(names, values, softmax(log_weights), counts, _jackknife_error)


def error_of_log_mean(log_weights: np.ndarray, groups: int) -> float:
    """The standard error of the log of the mean weight, from the means of such groups."""
    relative = softmax(log_weights) * len(log_weights)
    means = [relative[group::groups].mean() for group in range(groups)]
    return float(np.std(means, ddof=1) / math.sqrt(groups))


def summarise_chains(
    names: Sequence[str], chains: Sequence[np.ndarray], rng: np.random.Generator
) -> pd.DataFrame:
    """Each chain is (draws, parameters). The mean's error is by batch means, the rest by blocks."""
    lengths, values = [len(chain) for chain in chains], np.vstack(chains)
    by_parameter = np.array([chain[: min(lengths)] for chain in chains]).transpose(2, 0, 1)
    block = max(map(diagnostics.batch_length, by_parameter))
    table = _describe(names, values, np.ones(len(values)), _block_counts(lengths, block, rng))
    table["inefficiency"] = list(map(diagnostics.inefficiency, by_parameter))
    table["r_hat"] = list(map(diagnostics.r_hat, by_parameter))
    table["mean_se"] = table["sd"] * np.sqrt(table["inefficiency"] / len(values))
    return table
