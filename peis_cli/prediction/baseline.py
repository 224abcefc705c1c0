"""The baseline for returns: RiskMetrics' normal law with an exponentially weighted covariance."""

import numpy as np
from scipy import stats

from peis_cli.prediction.one_step import QUANTILES, SHORTFALLS
from peis_cli.prediction.quantities import Statistics

DECAY = 0.94
_FEWEST, _OPENING = 5, 30  # whole periods for each series, that the first covariance is made of


def _covariances(y: np.ndarray, first: int) -> np.ndarray | None:
    """Each period's from `first` on, given the periods before it. A gap leaves it as it was."""
    whole = ~np.isnan(y).any(axis=1)
    opening = y[:first][whole[:first]][: _OPENING * y.shape[1]]
    if len(opening) < _FEWEST * y.shape[1]:
        return None
    found, now = np.empty((len(y), y.shape[1], y.shape[1])), opening.T @ opening / len(opening)
    for t, square in enumerate(y[:, :, None] * y[:, None]):
        found[t] = now
        now = DECAY * now + (1 - DECAY) * square if whole[t] else now
    return found[first:]


@np.errstate(all="ignore")
def baseline(y: np.ndarray, first: int) -> Statistics:
    """Its predictions from `first` on. There are none without enough data to give it a variance."""
    covariances, y = _covariances(y, first), y[first:]
    if covariances is None or not (np.linalg.cond(covariances) < 1e12).all():
        return {}
    seen, values = ~np.isnan(y), np.nan_to_num(y)[:, :, None]
    # A missing series becomes an independent one, whose terms are zero.
    kept = np.where(seen[:, :, None] & seen[:, None], covariances, np.eye(y.shape[1]))
    distance = (values * np.linalg.solve(kept, values)).sum(axis=(1, 2))
    score = -0.5 * (seen.sum(axis=1) * np.log(2 * np.pi) + np.linalg.slogdet(kept)[1] + distance)
    sd = np.sqrt(covariances.diagonal(axis1=1, axis2=2)).T
    found = {"log_score": np.where(seen.any(axis=1), score, np.nan), "residual": y.T / sd}
    found |= {key: sd * stats.norm.ppf(level) for key, level in QUANTILES.items()}
    for key, level in ((key, QUANTILES[quantile]) for key, quantile in SHORTFALLS.items()):
        found[key] = -sd * stats.norm.pdf(stats.norm.ppf(level)) / level
    return found
