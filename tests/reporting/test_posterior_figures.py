from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from peis_cli.reporting.posterior_figures import _densities, kernel_density


def test_the_kernel_estimate_is_close_to_the_density():
    grid, density = kernel_density(np.random.default_rng(0).normal(3, 2, 50_000), 50_000)
    error = np.sqrt(0.2 / (2 * np.sqrt(np.pi) * 50_000 * 0.2))  # at the peak; bandwidth 0.2
    assert density == pytest.approx(stats.norm.pdf(grid, 3, 2), abs=4 * error)


def test_the_kernel_estimate_does_not_sag_at_a_bound():
    grid, density = kernel_density(np.random.default_rng(0).random(50_000), 50_000)
    assert 0 < grid[0] < grid[-1] < 1
    assert density == pytest.approx(1, abs=0.06)


def test_a_long_tail_and_its_prior_are_drawn_as_densities_of_the_log():
    draws = pd.DataFrame({"size": np.random.default_rng(0).lognormal(2, 2, 50_000)})
    result = SimpleNamespace(
        draws=draws,
        summary=pd.DataFrame({"mean": draws.mean()}),
        statistics={"effective_sample_size": len(draws)},
        settings={"priors": {"size": "lognormal(2,2)"}},
    )
    _densities(axes := Figure().add_subplot(), "size", result)
    for grid, density in (line.get_data() for line in axes.lines[::2]):
        assert density == pytest.approx(stats.norm.pdf(np.log(grid), 2, 2), abs=0.01)
    assert axes.get_xscale() == "log"


def test_a_stuck_chain_has_a_finite_figure():
    assert np.isfinite(kernel_density(np.ones(20), 0.0)).all()
