"""Models and data that several test files use. Each new structure costs a compilation."""

import numpy as np

from peis_cli.likelihood.estimator import evaluate, evaluate_often
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.observations import Observations
from peis_cli.models.simulation import simulate

BASIC = {"c": 0.0, "phi": 0.98, "sigma2": 0.0225}
TWO_FACTOR = {
    "c": 0.0,
    "phi_1": 0.995,
    "phi_2": 0.9,
    "sigma2_1": 0.005,
    "sigma2_2": 0.03,
    "rho_1": -0.2,
    "rho_2": -0.5,
    "nu": 10,
}
BIVARIATE = {
    **{"c_1": 0.0, "phi_1": 0.98, "sigma2_1": 0.0225},
    **{"c_2": 0.0, "phi_2": 0.98, "sigma2_2": 0.0225},
    **{"c_3": 1.0, "phi_3": 0.99, "sigma2_3": 0.0025},
}


def simulated(model, n, seed=0):
    return simulate(model, n, np.random.default_rng(seed)).y


def observed(y):
    return Observations(np.reshape(y, (len(y), -1)).astype(float))


def every_fit(model, name="peis", **settings):
    return [
        *both_fits(model, name, **settings),
        choose_method(model, name, fit="quartic", **settings),
    ]


def both_fits(model, name="peis", **settings):
    return [choose_method(model, name, fit=fit, **settings) for fit in ("quadrature", "regression")]


def repeated(model, y, methods, count):
    """Log-likelihood estimates, a row for each method. None may have failed."""
    data, names = observed(y), [(1, j) for j in range(count)]
    refitted = [method for method in methods if not method.density.deterministic]
    shared = zip(*(evaluate(model, data, refitted, j) for j in names if refitted), strict=True)
    rows = [
        next(shared) if method in refitted else list(evaluate_often(model, data, method, names))
        for method in methods
    ]
    assert {estimate.status for row in rows for estimate in row} == {"ok"}
    return np.array([[estimate.log_likelihood for estimate in row] for row in rows])
