"""Counts whose log mean is c + x_t + beta'z_t, plus the log of an exposure, for an AR(1) state.

The textbook densities are small differences of terms of size y log y, or size log size. Here those
terms are cancelled by hand, as in Loader (2000), so that neither costs any digits.
"""

import numpy as np
from scipy.special import gammaln

from peis_cli.models.base import Model, Real, Vector
from peis_cli.models.covariates.regression import slopes
from peis_cli.models.declarations import parameter
from peis_cli.models.shocks.gaussian import LOG_2PI


def _log_gamma_rest(a: Real) -> Real:
    """log Gamma(a) - (a log a - a), by Stirling's series where the difference would cancel."""
    series = 0.5 * (LOG_2PI - np.log(a)) + (1 - 1 / (30 * a * a)) / (12 * a)
    return np.where(a < 100, gammaln(a) - a * np.log(a) + a, series)


def _log_poisson_peak(y: Real) -> Real:
    """The log Poisson probability of y at the mean y."""
    some = np.maximum(y, 1)
    return np.where(y > 0, -_log_gamma_rest(some) - np.log(some), 0.0)


class Poisson(Model):
    """Poisson counts whose log mean is c plus an AR(1) state."""

    name = "poisson"
    _counts = True

    c = parameter(prior="normal(0,10)", meaning="level of the log mean")
    phi = parameter(-1, 1, prior="uniform(-1,1)", meaning="persistence of the state")
    sigma2 = parameter(0, prior="exponential(0.5)", meaning="variance of the state's innovation")
    beta = slopes("log mean", "c")

    def log_mean(self, x: Vector, z: Vector) -> Real:
        log_exposure = 0 if self._design.exposure is None else np.log(z[-1])
        return self.c + self.beta @ z[self._design.in_mean] + log_exposure + x[0]

    def log_measurement(self, y: Vector, x: Vector, z: Vector = ()) -> Real:
        some = np.maximum(y[0], 1)
        log_ratio = self.log_mean(x, z) - np.log(some)
        excess = some * np.expm1(log_ratio) + (some - y[0])  # of the mean over y
        return _log_poisson_peak(y[0]) + y[0] * log_ratio - excess

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def signals(self, x: Vector, z: Vector = ()) -> dict[str, Real]:
        return {"intensity": np.exp(self.log_mean(x, z))}

    def observe(self, x: Vector, rng: np.random.Generator, z: Vector = ()) -> Vector:
        return [_draw_count(np.exp(self.log_mean(x, z)), rng)]

    @classmethod
    def guess(cls, y: np.ndarray) -> dict[str, float]:
        return {"phi": 0.6, "sigma2": 0.1, "size": 10.0}


class NegativeBinomial(Poisson):
    """Counts whose log mean is c plus an AR(1) state, with variance mean + mean^2 / size."""

    name = "negative-binomial"

    size = parameter(0, prior="lognormal(2,2)", meaning="the larger, the nearer to Poisson")

    def log_measurement(self, y: Vector, x: Vector, z: Vector = ()) -> Real:
        count, some, size, log_mean = y[0], np.maximum(y[0], 1), self.size, self.log_mean(x, z)
        mean = np.exp(log_mean)
        # The two ratios that are raised to the powers size and y are 1 + below and 1 + above.
        below = (count - mean) / (size + mean)
        above = -below * (size / some)
        log_below = np.where(below > -0.5, np.log1p(below), np.log((size + count) / (size + mean)))
        log_above = np.where(above > -0.5, np.log1p(above), log_mean - np.log(some) + log_below)
        peak = _log_poisson_peak(count) + _log_gamma_rest(count + size) - _log_gamma_rest(size)
        return peak + count * log_above + size * log_below

    def observe(self, x: Vector, rng: np.random.Generator, z: Vector = ()) -> Vector:
        mixing = rng.standard_gamma(self.size) / self.size
        return [_draw_count(np.exp(self.log_mean(x, z)) * mixing, rng)]


def _draw_count(mean: Real, rng: np.random.Generator) -> Real:
    """NumPy refuses a mean above 9e18. From 1e18 on, the count is its mean to nine digits."""
    usual = mean < 1e18
    return np.where(usual, rng.poisson(np.where(usual, mean, 0)), mean)
