"""The paper's Algorithm 1, against its definition."""

import numpy as np

from peis_cli.likelihood.densities.gaussian import regression
from peis_cli.likelihood.estimator import fit_density
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.models.factor_sv import TwoFactorSV
from peis_cli.vector.tables import read
from tests.cases import TWO_FACTOR, observed, simulated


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
