"""The tests of predictions have their nominal size, and reject what is wrong."""

import numpy as np
import pytest
from scipy import signal, stats

from peis_cli.prediction import diagnostics
from peis_cli.prediction.baseline import baseline


def p_values(z):
    pit = stats.norm.cdf(z)
    tests = diagnostics.residual_tests(z) | diagnostics.coverage_tests(pit < 0.05, 0.05)
    tests["du_escanciano"] = diagnostics.shortfall_test(pit, 0.05)._asdict()
    return {name: test["p_value"] for name, test in tests.items()}


def test_every_test_has_its_nominal_size():
    samples = list(map(p_values, np.random.default_rng(0).normal(size=(400, 3000))))
    for name in samples[0]:
        rejections = sum(sample[name] < 0.1 for sample in samples)
        assert abs(rejections - 40) < 3.5 * 6, name  # the binomial's sd is 6


def test_each_test_rejects_the_fault_that_it_looks_for():
    rng = np.random.default_rng(1)
    z = rng.normal(size=3000)
    faults = {
        "kupiec christoffersen du_escanciano kolmogorov_smirnov berkowitz": 1.3 * z,
        "independence ljung_box berkowitz": signal.lfilter([0.87], [1, -0.5], z),
        "jarque_bera ljung_box_squares": z * np.repeat(rng.choice([0.6, 1.3], 100), 30),
    }
    for names, wrong in faults.items():
        assert max(p_values(wrong)[name] for name in names.split()) < 0.001


def test_kupiecs_and_christoffersens_statistics_are_likelihood_ratios():
    hits = np.random.default_rng(2).random(500) < 0.08
    tests, count = diagnostics.coverage_tests(hits, 0.05), hits.sum()
    ratio = stats.binom.logpmf(count, 500, count / 500) - stats.binom.logpmf(count, 500, 0.05)
    table = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    g = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    statistics = [test["statistic"] for test in tests.values()]
    assert statistics == pytest.approx([2 * ratio, g, 2 * ratio + g])


def test_a_differences_error_allows_for_autocorrelation():
    gaps = signal.lfilter([1], [1, -0.6], np.random.default_rng(3).normal(size=20_000))
    found = diagnostics.difference(gaps, np.zeros(len(gaps)))
    assert found["difference_se"] == pytest.approx(len(gaps) ** 0.5 / 0.4, rel=0.1)


def test_the_baseline_is_riskmetrics():
    y = np.random.default_rng(4).normal(size=(400, 1))
    sd = np.sqrt([0.06 * 0.94 ** np.arange(t) @ y[t - 1 :: -1, 0] ** 2 for t in range(390, 400)])
    found = baseline(y, 390)
    np.testing.assert_allclose(found["log_score"], stats.norm.logpdf(y[390:, 0], scale=sd))
    np.testing.assert_allclose(found["es01"][0], -2.66521 * sd, rtol=1e-5)
