"""Stochastic volatility in the mean, as in Koopman and Hol Uspensky (2002):

    y_t = mu + beta'z_t + premium v_t + sqrt(v_t) eps_t,    v_t = exp(c + x_t)
    x_{t+1} = phi x_t + sigma eta_t

z_t holds any covariates and lags. The priors suit daily percent returns.

peis infer returns.csv --model examples/sv_in_mean.py:SVInMean --lags 1
"""

import numpy as np

from peis_cli import Model, Real, Vector, coefficients, parameter


class SVInMean(Model):
    takes_returns = True

    mu = parameter(prior="normal(0,1)")
    beta = coefficients(prior="normal(0,1)")
    premium = parameter(prior="normal(0,1)")
    c = parameter(prior="normal(0,10)")
    phi = parameter(-1, 1, prior="beta(20,1.5)")
    sigma2 = parameter(0, prior="inverse_gamma(2.5,0.035)")

    def mean(self, x: Vector, z: Vector) -> Real:
        return self.mu + self.beta @ z + self.premium * np.exp(self.c + x[0])

    def log_measurement(self, y: Vector, x: Vector, z: Vector) -> Real:
        h = self.c + x[0]
        return -0.5 * (np.log(2 * np.pi) + h + (y[0] - self.mean(x, z)) ** 2 * np.exp(-h))

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator, z: Vector) -> Vector:
        return [self.mean(x, z) + np.exp((self.c + x[0]) / 2) * rng.standard_normal()]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"volatility": np.exp((self.c + x[0]) / 2)}
