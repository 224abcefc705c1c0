import numpy as np
import pytest
from scipy import optimize
from scipy.differentiate import hessian

from peis_cli import infer
from peis_cli.inference.search.newton import approach, find_mode
from peis_cli.models.factor_sv import SV
from peis_cli.models.linear_gaussian import LinearGaussian
from peis_cli.models.simulation import simulate
from tests.inference.helpers import kalman
from tests.truth import ar1_grid


def _maximum(model, y, **options):
    return infer(y, model, algorithm="ml", jobs=1, **options)


def _mode(surface, start):
    free, spans = np.zeros(len(start), bool), np.full(len(start), 0.05)
    return find_mode(surface, np.array(start), bounded=free, spans=spans, tolerance=1e-6)


def test_newtons_method_climbs_a_curved_ridge():
    mode = _mode(lambda x: -optimize.rosen(x.T), [-1.2, 1.0])
    assert mode.converged
    assert mode.point == pytest.approx([1, 1], abs=0.01)


def test_newtons_method_copes_with_any_scale():
    scales = np.array([1e-5, 1e5])
    mode = _mode(lambda x: -np.log1p((x / scales - 3) ** 2).sum(axis=1), [0.0, 0.0])
    assert mode.point / scales == pytest.approx([3, 3], abs=0.01)
    assert np.diag(mode.covariance) / scales**2 == pytest.approx([0.5, 0.5], rel=0.02)


def test_a_saddle_is_not_taken_for_a_maximum():
    assert not _mode(lambda x: x[:, 0] ** 2 - x[:, 1] ** 2, [0.0, 0.0]).converged


def test_a_flat_coordinate_leaves_the_others_their_errors():
    mode = find_mode(
        lambda x: -0.5 * x[:, 0] ** 2 + 1e-5 * np.cos(x[:, 1]),
        np.array([1.0, np.pi]),
        bounded=np.ones(2, bool),
        spans=np.full(2, 0.05),
        tolerance=1e-3,
    )
    assert mode.converged
    assert mode.covariance[0, 0] == pytest.approx(1)
    assert mode.covariance[1, 1] > 1e4


def test_the_maximum_and_its_errors_are_the_kalman_filters():
    y = simulate(LinearGaussian(phi=0.8, sigma2=0.5, noise2=1), 400, np.random.default_rng(0)).y
    exact = optimize.minimize(lambda p: -kalman(*p, y[:, 0]), [0.8, 0.5, 1], method="Nelder-Mead")
    curvature = hessian(lambda p: -kalman(*p, y[:, 0]), exact.x, initial_step=0.01, maxiter=2).ddf
    errors, result = np.sqrt(np.diag(np.linalg.inv(curvature))), _maximum(LinearGaussian, y)
    assert (abs(result.summary["estimate"] - exact.x) < 0.01 * errors).all()
    assert result.summary["se"].to_numpy() == pytest.approx(errors, rel=0.02)
    assert result.statistics["log_likelihood"] == pytest.approx(-exact.fun, abs=1e-3)
    assert not result.warnings


def test_the_maximum_of_sv_is_a_grid_filters_within_the_simulation_error():
    y = simulate(SV(c=0, phi=0.9, sigma2=0.15), 200, np.random.default_rng(0)).y

    def exact(sigma2):
        def log_density(value, x):
            return -0.5 * (np.log(2 * np.pi) + x + value**2 * np.exp(-x))

        return -ar1_grid(y, 0.9, sigma2, log_density, points=120).log_likelihood

    best = optimize.minimize_scalar(exact, bounds=(0.03, 0.5))
    result = _maximum(SV, y, fixed={"c": 0, "phi": 0.9})
    row, found = result.summary.loc["sigma2"], result.statistics
    assert row["estimate"] == pytest.approx(best.x, abs=4 * row["simulation_se"])
    assert row["simulation_se"] < 0.1 * row["se"]
    assert found["log_likelihood"] == pytest.approx(
        -best.fun, abs=0.01 + 4 * found["log_likelihood_se"]
    )


def test_a_maximum_at_the_edge_gets_a_warning_and_no_standard_error():
    y = np.random.default_rng(0).normal(0, 0.5, 100)
    result = _maximum(LinearGaussian, y, fixed={"phi": 0.5, "noise2": 1})
    assert result.summary.loc["sigma2", "estimate"] < 1e-3
    assert np.isnan(result.summary.loc["sigma2", "se"])
    assert "edge of the range" in result.warnings[0]


def test_a_maximum_of_too_noisy_a_likelihood_is_warned_of():
    values = {"c": 0, "phi": 0.5, "sigma2": 4}
    y = simulate(SV(**values), 3000, np.random.default_rng(0)).y
    result = _maximum(SV, y, fixed={"c": 0, "phi": 0.5}, particles=8, fit="quadrature")
    assert any("below the unbiased estimate" in warning for warning in result.warnings)


def test_thirty_parameters_of_any_scales_cost_fewer_values_than_four_hessians():
    rng, d, calls = np.random.default_rng(0), 30, []
    z = (rng.standard_normal((500, d)) + rng.standard_normal((500, 1))) * np.logspace(-3, 4, d)
    counts = rng.poisson(np.exp(z @ (0.05 / z.std(axis=0))))

    def surface(points):
        calls.append(len(points))
        with np.errstate(over="ignore"):
            return points @ z.T @ counts - np.exp(points @ z.T).sum(axis=1)

    options = {"bounded": np.zeros(d, bool), "spans": np.full(d, 0.15)}
    point, steps = approach(surface, np.zeros(d), watch=lambda point: None, **options)
    mode = find_mode(surface, point, steps=steps, tolerance=1e-3, **options)
    means = np.exp(z @ mode.point)
    covariance = np.linalg.inv(z.T * means @ z)
    slope = z.T @ (counts - means)
    assert mode.converged
    assert slope @ covariance @ slope < 1e-3
    assert np.diag(mode.covariance) == pytest.approx(np.diag(covariance), rel=0.01)
    assert sum(calls) < 4 * d * (d + 1)
