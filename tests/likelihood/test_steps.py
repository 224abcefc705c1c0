"""Single steps of the two algorithms, against their definitions."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from peis_cli.likelihood.densities.gaussian import regression
from peis_cli.likelihood.estimator import continuous_estimate, evaluate, fit_density
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.likelihood.particles.records import Particle
from peis_cli.likelihood.particles.resampling import choose_ancestors
from peis_cli.models.factor_sv import SV, TwoFactorSV
from peis_cli.vector.tables import read, write
from tests.cases import BASIC, TWO_FACTOR, observed, simulated


@numba.njit
def ancestors_of(particles, size, mass, u, picks):
    ancestors = np.empty(picks, np.int64)
    choose_ancestors(particles, size, mass, u, ancestors)
    return ancestors


@given(size=st.integers(2, 70), pairs=st.booleans(), seed=st.integers(0, 10**6))
def test_resampling_is_systematic(size, pairs, seed):
    rng, picks = np.random.default_rng(seed), size // 2 if pairs else size
    weights = rng.permutation(np.append(rng.exponential(size=size - 1) ** 4, 0))
    axes = {"states": 1, "shocks": 1, "lambdas": 0, "moving": 0, "lineage": 0}
    particles, u = Particle.table(size, **axes), rng.random()
    write(particles, "forward_weight", weights)
    points = (np.arange(picks) + 1 - u) / picks * weights.sum()
    found = ancestors_of(particles, size, weights.sum(), u, picks)
    np.testing.assert_array_equal(found, np.searchsorted(weights.cumsum(), points))


def test_the_regression_fit_solves_the_papers_least_squares_problem(monkeypatch):
    """At its fixed point, b and C regress log p + log chi on the paths that they generate."""
    monkeypatch.setattr(regression, "TOLERANCE", 1e-9)
    model = TwoFactorSV(**TWO_FACTOR)
    y, eis = simulated(model, 20), choose_method(model, "eis", fit="regression")
    density = fit_density(model, observed(y), eis, (1,))
    history = ParticlePass(density, eis.sampling, (1, "fit", *eis.fit)).advance(20, True)
    kernels, precision = (
        read(density.work, "kernel"),
        np.diag(1 / np.array(model.transition_covariance())),
    )
    centres = read(density.work, "centre")[..., None]
    for t in range(20):
        x = read(history[t], "x")[:50].T
        b, (c11, c21, c22) = kernels[t + 1, :2], kernels[t + 1, 2:]
        f = np.array(model.transition_mean(y[t], x)) - centres[t + 1]
        pull = b[:, None] + precision @ f
        mean = np.linalg.solve(precision + np.array([[c11, c21], [c21, c22]]), pull)
        target = model.log_measurement(y[t], x) + 0.5 * (pull * mean - f * (precision @ f)).sum(0)
        x = x - centres[t]
        design = np.array([np.ones(50), *x, -(x[0] ** 2) / 2, -x[0] * x[1], -(x[1] ** 2) / 2])
        expected = np.linalg.lstsq(design.T, target)[0][1:]
        if np.linalg.eigvalsh([expected[2:4], expected[3:5]])[0] > -0.5:  # else C was floored
            np.testing.assert_allclose(kernels[t], expected, atol=1e-5)


def test_an_estimate_does_not_depend_on_the_methods_beside_it():
    model = TwoFactorSV(**TWO_FACTOR, nu_state=10)
    names = ["bf", "eis-partial", "eis-full", "peis-partial", "peis-full", "peis"]
    y, methods = simulated(model, 100), [choose_method(model, name) for name in names]
    together = evaluate(model, observed(y), methods, (1,))
    alone = [evaluate(model, observed(y), [method], (1,))[0].log_likelihood for method in methods]
    assert [estimate.log_likelihood for estimate in together] == alone
    assert len(set(alone)) == 5  # peis means peis-full
    assert together[1].density_seconds == together[3].density_seconds > together[0].density_seconds


def test_eis_with_fixed_random_numbers_is_smooth_in_the_parameters():
    y, grid = simulated(SV(**BASIC), 500), np.linspace(0.97, 0.9701, 9)
    values = [
        continuous_estimate(SV(**BASIC | {"phi": phi}), observed(y), 16, (1,))[0] for phi in grid
    ]
    assert np.ptp(values) > 1e-3
    assert abs(np.diff(values, 3)).max() < 1e-7
