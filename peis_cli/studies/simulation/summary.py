"""Variance, time and efficiency: the paper's Section 4.3."""

import math
from typing import NamedTuple

import numpy as np

from peis_cli.studies.simulation.plan import StudyPlan
from peis_cli.studies.simulation.store import Estimates

ROUNDING_VARIANCE = 1e-16
"""Below this an estimator is exact but for rounding, and a ratio to it would be noise."""


class Times(NamedTuple):
    density: float
    likelihood: float


class Summary(NamedTuple):
    """A row of summary.csv. What is undefined is NaN."""

    n: int
    method: str
    particles: int
    trajectories: int
    evaluations: int
    failures: int
    variance: float = math.nan
    variance_se: float = math.nan
    variance_ratio: float = math.nan
    density_seconds: float = math.nan
    likelihood_seconds: float = math.nan
    efficiency: float = math.nan
    efficiency_limit: float = math.nan

    @property
    def seconds(self) -> float:
        return self.density_seconds + self.likelihood_seconds


def efficiency(ratio: float, own: Times, baseline: Times) -> tuple[float, float]:
    """The variance ratio of a method that is given the baseline's whole time. Lower is better.

    With density times D and likelihood times L, and a variance that falls as 1 / N, it is

        ratio L / (D_b + L_b - D)   at the N that was run, and NaN if D alone uses up the time;
        ratio L / L_b               as N grows.
    """
    budgets = (baseline.likelihood + (baseline.density - own.density), baseline.likelihood)
    now, limit = (ratio * own.likelihood / t if t > 0 else math.nan for t in budgets)
    return now, limit


def mean_variance(values: np.ndarray, stored: np.ndarray) -> tuple[float, float]:
    """The mean of the rows' sample variances, and its standard error from their spread.

    A value that is not finite makes both NaN: leaving it out would flatter the method.
    """
    if not np.isfinite(values[stored]).all():
        return math.nan, math.nan
    with np.errstate(over="ignore", invalid="ignore"):
        variances = values.var(axis=1, ddof=1, where=stored)
        spread = variances.std(ddof=1) if len(variances) > 1 else math.nan
        return float(variances.mean()), float(spread / math.sqrt(len(variances)))


def measured(n: int, label: str, particles: int, cells: np.ndarray) -> Summary:
    """Summarise one method's estimates, which have a row for each trajectory and are `CELL`s."""
    failures = int(cells["failed"].sum())
    counts = cells["stored"].sum(axis=1)
    if counts.max(initial=0) < 2:
        return Summary(n, label, particles, 0, 0, failures)
    # An interrupted run has uneven counts. The row states one that all of its trajectories reach.
    evaluations = int(np.bincount(counts[counts >= 2]).argmax())
    used = cells[counts >= evaluations]
    stored = used["stored"]
    return Summary(
        *(n, label, particles, len(used), evaluations, failures),
        *mean_variance(used["log_likelihood"], stored),
        density_seconds=float(used["density_seconds"][stored].mean()),
        likelihood_seconds=float(used["likelihood_seconds"][stored].mean()),
    )


def relative(row: Summary, baseline: Summary) -> Summary:
    """Fill in the row's ratios to the baseline."""
    ratio = row.variance / baseline.variance if baseline.variance > ROUNDING_VARIANCE else math.nan
    times = (Times(each.density_seconds, each.likelihood_seconds) for each in (row, baseline))
    now, limit = efficiency(ratio, *times)
    return row._replace(variance_ratio=ratio, efficiency=now, efficiency_limit=limit)


def summarise(plan: StudyPlan, estimates: Estimates) -> list[Summary]:
    """One row for each n and method, in the plan's order."""
    rows = {
        (n, label): measured(n, label, plan.entries[label].particles or 0, cells)
        for (n, label), cells in estimates.items()
    }
    return [relative(row, rows[row.n, plan.baseline]) for row in rows.values()]
