import numpy as np
import pytest
from scipy import stats

from peis_cli.reporting.posterior_figures import kernel_density


def test_the_kernel_estimate_is_close_to_the_density():
    grid, density = kernel_density(np.random.default_rng(0).normal(3, 2, 50_000), 50_000)
    error = np.sqrt(0.2 / (2 * np.sqrt(np.pi) * 50_000 * 0.2))  # at the peak; bandwidth 0.2
    assert density == pytest.approx(stats.norm.pdf(grid, 3, 2), abs=4 * error)


def test_the_kernel_estimate_does_not_sag_at_a_bound():
    grid, density = kernel_density(np.random.default_rng(0).random(50_000), 50_000)
    assert 0 < grid[0] < grid[-1] < 1
    assert density == pytest.approx(1, abs=0.06)


def test_a_stuck_chain_has_a_finite_figure():
    assert np.isfinite(kernel_density(np.ones(20), 0.0)).all()
