"""The model whose likelihood a Kalman filter gives, and for which EIS is exact."""

import numpy as np

from peis_cli.models.base import Model, Real, Vector
from peis_cli.models.covariates.regression import mean, slopes
from peis_cli.models.declarations import parameter


def _half_variance(y: np.ndarray) -> float:
    return float(np.nanmean(y**2)) / 2 or 1.0


class LinearGaussian(Model):
    """An AR(1) state observed with Gaussian noise."""

    name = "linear-gaussian"

    phi = parameter(-1, 1, prior="uniform(0,1)", meaning="persistence of the state")
    sigma2 = parameter(0, meaning="variance of the state's innovation")
    noise2 = parameter(0, meaning="variance of the observation noise")
    mu = mean()
    beta = slopes("mean", "mu")

    def _mean(self, z: Vector) -> Real:
        if not self._coefficients:  # a subclass has its own use for mu or beta
            return 0
        return (0 if self.mu is None else self.mu) + (self.beta @ z if self._design else 0)

    def log_measurement(self, y: Vector, x: Vector, z: Vector = ()) -> Real:
        noise = y[0] - self._mean(z) - x[0]
        return -0.5 * (np.log(2 * np.pi * self.noise2) + noise**2 / self.noise2)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator, z: Vector = ()) -> Vector:
        return [self._mean(z) + x[0] + self.noise2**0.5 * rng.standard_normal()]

    @classmethod
    def default_priors(cls, y: np.ndarray) -> dict[str, str]:
        scaled = f"exponential({_half_variance(y):.3g})"
        return super().default_priors(y) | {"sigma2": scaled, "noise2": scaled}

    @classmethod
    def guess(cls, y: np.ndarray) -> dict[str, float]:
        return {"phi": 0.7, "sigma2": _half_variance(y) / 2, "noise2": _half_variance(y)}
