"""Tests of one-step predictions. Each is asymptotic, and is undefined where the data are too few.

If the predictive laws are right, the PITs are independent and uniform, and so their normal
quantiles, the residuals, are independent standard normals.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from scipy.special import xlogy

LAGS = 20
_FEWEST = 10  # periods

Figures = dict[str, float]


class Test(NamedTuple):
    statistic: float = math.nan
    p_value: float = math.nan

    @classmethod
    def chi_square(cls, statistic: float, df: int) -> "Test":
        return cls(max(float(statistic), 0.0), float(stats.chi2.sf(statistic, df)))

    @classmethod
    def normal(cls, statistic: float) -> "Test":
        return cls(float(statistic), float(2 * stats.norm.sf(abs(statistic))))


@np.errstate(all="ignore")
def autocovariances(values: np.ndarray, lags: int) -> np.ndarray:
    """At the lags from 0 up."""
    centred, n = values - values.mean(), len(values)
    return np.array([centred[lag:] @ centred[: n - lag] for lag in range(lags + 1)]) / n


def lag_count(n: int) -> int:
    return min(LAGS, n // 5)


@np.errstate(all="ignore")
def autocorrelations(values: np.ndarray) -> np.ndarray:
    """At the lags from 1 up, as many as the Ljung-Box test takes."""
    found = autocovariances(values, lag_count(len(values)))
    return found[1:] / found[0]


def ljung_box(values: np.ndarray) -> Test:
    n, r = len(values), autocorrelations(values)
    return Test.chi_square(n * (n + 2) * (r**2 / (n - np.arange(1, len(r) + 1))).sum(), len(r))


def berkowitz(z: np.ndarray) -> Test:
    """The likelihood ratio of a stationary Gaussian AR(1) against independent standard normals."""

    def deviance(rho: float) -> float:
        first = math.sqrt(1 - rho**2)
        left = np.append(first * z[0], z[1:] - rho * z[:-1])
        right = np.append(first, np.full(len(z) - 1, 1 - rho))
        errors = left - right * (left @ right) / (right @ right)
        return len(z) * (np.log(errors @ errors / len(z)) + 1) - 2 * math.log(first)

    best = optimize.minimize_scalar(deviance, bounds=(-0.999, 0.999), method="bounded")
    return Test.chi_square(z @ z - best.fun, 3)


def residual_tests(residuals: np.ndarray) -> dict[str, Figures]:
    """Tests of one series' residuals. Periods without a finite one are passed over."""
    z = residuals[np.isfinite(residuals)]
    tests = {
        "kolmogorov_smirnov": lambda: Test(*map(float, stats.kstest(z, "norm")[:2])),
        "jarque_bera": lambda: Test(*map(float, stats.jarque_bera(z))),
        "berkowitz": lambda: berkowitz(z),
        "ljung_box": lambda: ljung_box(z),
        "ljung_box_squares": lambda: ljung_box(z**2),
    }
    enough = len(z) >= _FEWEST and np.ptp(z) > 0
    return {name: (test() if enough else Test())._asdict() for name, test in tests.items()}


def _log_bernoulli(hits: np.ndarray, chance: float | None = None) -> float:
    """The log-likelihood at that chance, or else at the best one."""
    count = hits.sum()
    chance = count / max(len(hits), 1) if chance is None else chance
    return xlogy(count, chance) + xlogy(len(hits) - count, 1 - chance)


def coverage_tests(hits: np.ndarray, chance: float) -> dict[str, Figures]:
    """Kupiec's (1995) test of the exceedances' rate, and Christoffersen's (1998) two.

    His first is of their independence, and his second of both, which is conditional coverage.
    """
    rate = 2 * (_log_bernoulli(hits) - _log_bernoulli(hits, chance))
    after, later = hits[:-1], hits[1:]
    apart = _log_bernoulli(later[after]) + _log_bernoulli(later[~after])
    clustering = 2 * (apart - _log_bernoulli(later))
    tests = {
        "kupiec": Test.chi_square(rate, 1),
        "independence": Test.chi_square(clustering, 1) if hits.any() else Test(),
        "christoffersen": Test.chi_square(rate + clustering, 2),
    }
    return {name: (t if len(hits) >= _FEWEST else Test())._asdict() for name, t in tests.items()}


def shortfall_test(pit: np.ndarray, chance: float) -> Test:
    """Du and Escanciano's (2017) unconditional test of how deep the exceedances go."""
    if len(pit) < _FEWEST:
        return Test()
    depth = np.maximum(1 - pit / chance, 0)
    return Test.normal(
        (depth.mean() - chance / 2) / (chance * (1 / 3 - chance / 4) / len(pit)) ** 0.5
    )


@np.errstate(all="ignore")
def difference(scores: np.ndarray, others: np.ndarray) -> Figures:
    """The total of the scores less the others', its standard error, and the test that it is nil.

    The error is Newey and West's, with Andrews's (1991) bandwidth for an AR(1), and at least their
    usual one. So the test is Diebold and Mariano's, as Amisano and Giacomini (2007) apply it.
    """
    gaps = (scores - others)[~np.isnan(scores - others)]
    n, error = len(gaps), math.nan
    if n >= _FEWEST and np.isfinite(gaps).all():
        variance, first = autocovariances(gaps, 1)
        rho = np.clip(first / variance, -0.97, 0.97) if variance else 0.0
        andrews = 1.1447 * (n * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
        width = min(max(andrews, 1 + 4 * (n / 100) ** (2 / 9)), n - 1)
        covariances = autocovariances(gaps, int(width))
        weights = 1 - np.arange(len(covariances)) / width
        error = math.sqrt(max(n * (2 * weights @ covariances - variance), 0))
    test = Test.normal(gaps.sum() / error) if error > 0 else Test()
    return {"difference": float(gaps.sum()), "difference_se": error, "p_value": test.p_value}
