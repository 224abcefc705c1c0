"""A short linear Gaussian series, whose posterior a Kalman filter and quadrature give exactly."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

from peis_cli import infer
from peis_cli.models.linear_gaussian import LinearGaussian

NAMES = ["phi", "sigma2", "noise2"]
# The model's range cuts a quarter off phi's prior, which must then be renormalised.
PRIORS = {"phi": "normal(0.7,0.45)", "sigma2": "inverse_gamma(4,1.5)", "noise2": "gamma(8,0.125)"}


def _series(n=60):
    rng, x = np.random.default_rng(1), [0.0]
    for shock in rng.normal(0, 0.7, n - 1):
        x.append(0.8 * x[-1] + shock)
    return x + rng.standard_normal(n)


Y = _series()


def kalman(phi, sigma2, noise2, y=Y):
    """The log-likelihood at arrays of parameters."""
    mean, variance, total = 0.0, sigma2 / (1 - phi**2), 0.0
    for value in y:
        spread, error = variance + noise2, value - mean
        total = total - 0.5 * (np.log(2 * np.pi * spread) + error**2 / spread)
        mean = phi * (mean + variance / spread * error)
        variance = phi**2 * variance * noise2 / spread + sigma2
    return total


@cache
def exact_posterior():
    """The means, the standard deviations and the log marginal likelihood."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    grid = np.array(np.meshgrid(nodes, 2 * (nodes + 1), 2 * (nodes + 1), indexing="ij"))
    phi, sigma2, noise2 = grid
    log_mass = kalman(*grid) + np.log(np.einsum("i,j,k", weights, 2 * weights, 2 * weights))
    log_mass += stats.truncnorm.logpdf(phi, -1.7 / 0.45, 0.3 / 0.45, 0.7, 0.45)
    log_mass += stats.invgamma.logpdf(sigma2, 4, scale=1.5) + stats.gamma.logpdf(
        noise2, 8, scale=0.125
    )
    values, mass = grid.reshape(3, -1), softmax(log_mass).ravel()
    mean = values @ mass
    return mean, np.sqrt(values**2 @ mass - mean**2), logsumexp(log_mass)


def infer_small(**options):
    options = {"priors": PRIORS, "draws": 200, "jobs": 1} | options
    return infer(Y, LinearGaussian, **options)


def write_series(folder, y=Y, name="y.csv"):
    np.savetxt(folder / name, y, header="return", comments="")
    return folder / name


@pytest.fixture
def brief_training(monkeypatch):
    """For tests of anything but the proposal's quality."""
    monkeypatch.setattr("peis_cli.inference.mixture.mitisem.PAIRS", 30)
    monkeypatch.setattr("peis_cli.inference.mixture.mitisem.MAX_ROUNDS", 2)
