import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peis_cli.studies.simulation.results import read_results
from peis_cli.studies.simulation.summary import Times, efficiency, mean_variance
from tests.studies.helpers import made_up_rows, small_study, store_rows

# Table 1 of the paper as printed. Each n has the density time and EIS's likelihood time, and then
# for BF, SISR(2), APF(0) and P-EIS: variance ratio, likelihood time, efficiency and its limit.
TABLE_1 = {
    "0.391 0.048": [
        "4498 0.030 312 2874",
        "3790 0.761 6582 60642",
        "4282 0.026 254 2336",
        "0.462 0.049 0.477 0.477",
    ],
    "0.759 0.090": [
        "2394 0.059 167 1581",
        "1976 1.496 3483 33016",
        "2412 0.052 147 1392",
        "0.257 0.097 0.279 0.279",
    ],
    "1.384 0.155": [
        "1273 0.109 90 894",
        "1064 2.917 2016 19995",
        "1241 0.100 81 803",
        "0.141 0.170 0.154 0.154",
    ],
}


def rounds_from(printed):
    half = 0.5 * 10.0 ** -len(printed.partition(".")[2])
    return float(printed) - half, float(printed) + half


@pytest.mark.parametrize(("eis", "column"), list(itertools.product(TABLE_1, range(4))))
def test_efficiency_reproduces_table_1_within_its_rounding(eis, column):
    ratio, own, *printed = TABLE_1[eis][column].split()
    corners = [
        efficiency(r, Times(density * (column == 3), time), Times(density, baseline))
        for r, time, density, baseline in itertools.product(
            *map(rounds_from, (ratio, own, *eis.split()))
        )
    ]
    for ours, theirs in zip(np.transpose(corners), printed, strict=True):
        low, high = rounds_from(theirs)
        assert ours.min() <= high
        assert ours.max() >= low


@given(*[st.floats(1e-3, 1e3)] * 5)
def test_efficiency_is_the_papers_equation_or_else_undefined(ratio, d, time, d_b, time_b):
    now, limit = efficiency(ratio, Times(d, time), Times(d_b, time_b))
    assert limit == pytest.approx(ratio * time / time_b)
    if d > (d_b + time_b) * 1.001:
        assert math.isnan(now)
    elif d < (d_b + time_b) * 0.999:
        assert now == pytest.approx(ratio / (1 + (d_b + time_b - d - time) / time), rel=1e-5)


def test_the_variance_and_its_error_match_the_chi_squared_law():
    rng, (trajectories, evaluations) = np.random.default_rng(1), (4000, 5)
    values = rng.normal(rng.normal(0, 1000, (trajectories, 1)), 2, (trajectories, evaluations))
    variance, error = mean_variance(values, np.ones(values.shape, bool))
    true_error = 4 * math.sqrt(2 / (evaluations - 1) / trajectories)
    assert abs(variance - 4) < 4 * true_error
    # A chi-squared with 4 degrees of freedom has kurtosis 6, which sets the error of its sd.
    assert error == pytest.approx(true_error, rel=4 * math.sqrt((6 - 1) / 4 / trajectories))


def test_an_unfinished_trajectory_is_not_counted_but_its_failures_are(tmp_path):
    study = small_study(tmp_path, n=30, methods="bf")
    *rows, last = list(made_up_rows(study.plan))[:-1]
    store_rows(study, tmp_path, [*rows, last._replace(status="not-converged")])
    results = read_results(tmp_path)
    row = results.rows[30, "bf"]
    assert (row.trajectories, row.evaluations, row.failures, results.partial) == (3, 3, 1, True)
