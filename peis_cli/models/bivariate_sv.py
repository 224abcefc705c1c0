"""The bivariate model of Harvey, Ruiz and Shephard (1994), with a stochastic correlation."""

import math

import numpy as np

from peis_cli.models import volatility as sv
from peis_cli.models.base import Real, Vector
from peis_cli.models.covariates.regression import mean, slopes
from peis_cli.models.shocks.gaussian import LOG_2PI


class BivariateSV(sv.VolatilityModel):
    """Two normal returns with log variances c_i + x_i and correlation tanh((c_3 + x_3) / 2)."""

    name = "bivariate-sv"
    series = 2
    levels = ("c_1", "c_2")

    c_1 = sv.level("mean log variance of series 1")
    phi_1 = sv.persistence()
    sigma2_1 = sv.innovation_variance()
    c_2 = sv.level("mean log variance of series 2")
    phi_2 = sv.persistence()
    sigma2_2 = sv.innovation_variance()
    c_3 = sv.level("level of the correlation's state", prior="normal(0,1)")
    phi_3 = sv.persistence()
    sigma2_3 = sv.innovation_variance(prior="inverse_gamma(2.5,0.0075)")
    mu_1 = mean("series 1")
    mu_2 = mean("series 2")
    beta_1 = slopes("mean", "mu_1", "_1")
    beta_2 = slopes("mean", "mu_2", "_2", series=1)
    gamma_1 = slopes("log variance", "c_1", "_1")
    gamma_2 = slopes("log variance", "c_2", "_2", series=1)

    def with_levels(self, x: Vector) -> Vector:
        return [self.c_1 + x[0], self.c_2 + x[1], self.c_3 + x[2]]

    def log_measurement(self, y: Vector, x: Vector, z: Vector = ()) -> Real:
        h1, h2, h3 = self.with_levels(x)
        (y1, log_scale_1), (y2, log_scale_2) = self._net(0, y[0], z), self._net(1, y[1], z)
        e1, e2 = y1 * np.exp(-0.5 * h1), y2 * np.exp(-0.5 * h2)
        # e1 + e2 and e1 - e2 are independent, with variances 2 (1 + rho) and 2 (1 - rho).
        # In terms of the odds (1 + rho) / (1 - rho), neither suffers cancellation.
        odds = np.exp(h3)
        distance = 0.25 * (1 + odds) * ((e1 + e2) ** 2 / odds + (e1 - e2) ** 2)
        log_determinant = h1 + h2 + h3 - 2 * np.log(0.5 + 0.5 * odds)
        return -LOG_2PI - 0.5 * (log_determinant + distance) - (log_scale_1 + log_scale_2)

    def log_marginal(self, series: int, y: Real, x: Vector, z: Vector = ()) -> Real:
        h, (net, log_scale) = self.with_levels(x)[series], self._net(series, y, z)
        return sv.log_return_density(net * np.exp(-0.5 * h), h) - log_scale

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi_1 * x[0], self.phi_2 * x[1], self.phi_3 * x[2]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2_1, self.sigma2_2, self.sigma2_3]

    def initial_covariance(self) -> Vector:
        phi = np.array([self.phi_1, self.phi_2, self.phi_3])
        return np.array(self.transition_covariance()) / (1 - phi**2)

    def signals(self, x: Vector, z: Vector = ()) -> dict[str, Real]:
        h1, h2, h3 = self.with_levels(x)
        sd1, sd2 = self._scale(0, z) * np.exp(0.5 * h1), self._scale(1, z) * np.exp(0.5 * h2)
        return {"volatility_1": sd1, "volatility_2": sd2, "correlation": np.tanh(0.5 * h3)}

    def observe(self, x: Vector, rng: np.random.Generator, z: Vector = ()) -> Vector:
        h1, h2, h3 = self.with_levels(x)
        e1 = rng.standard_normal()
        e2 = np.tanh(0.5 * h3) * e1 + rng.standard_normal() / np.cosh(0.5 * h3)
        return [self._gross(0, np.exp(0.5 * h1) * e1, z), self._gross(1, np.exp(0.5 * h2) * e2, z)]

    @classmethod
    def guess(cls, y: np.ndarray) -> dict[str, float]:
        # For normal returns, the mean sign of y1 y2 is 2 arcsin(rho) / pi.
        signs = np.sign(y.prod(axis=1))
        agreement = np.nansum(signs) / (np.isfinite(signs).sum() + 2)
        c_3 = 2 * math.atanh(math.sin(math.pi / 2 * agreement))
        return super().guess(y) | {"c_3": c_3, "sigma2_3": 0.01}
