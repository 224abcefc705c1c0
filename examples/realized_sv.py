"""Realized stochastic volatility with leverage, as in Takahashi, Omori and Watanabe (2009):

    return_t = exp((c + x_t) / 2) eps_t
    log realized variance_t = bias + c + x_t + N(0, noise2)
    x_{t+1} = phi x_t + rho sigma eps_t + sqrt(1 - rho^2) sigma eta_t

The two series are independent given the state, so either may be missing on any day. Give the
realized variance in the returns' units, squared.

peis infer daily.csv --model examples/realized_sv.py:RealizedSV --column return,log_rv
"""

import numpy as np

from peis_cli import Model, Real, Vector, parameter


class RealizedSV(Model):
    series = 2

    c = parameter(prior="normal(0,10)")
    phi = parameter(-1, 1, prior="beta(20,1.5)")
    sigma2 = parameter(0, prior="inverse_gamma(2.5,0.1)")
    rho = parameter(-1, 1, prior="uniform(-1,1)")
    bias = parameter(prior="normal(0,1)")
    noise2 = parameter(0, prior="inverse_gamma(2.5,0.25)")

    def log_marginal(self, series: int, y: Real, x: Vector) -> Real:
        h = self.c + x[0]
        if series == 0:
            return -0.5 * (np.log(2 * np.pi) + h + y**2 * np.exp(-h))
        return -0.5 * (np.log(2 * np.pi * self.noise2) + (y - self.bias - h) ** 2 / self.noise2)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        shock = y[0] * np.exp(-(self.c + x[0]) / 2)
        return [self.phi * x[0] + self.rho * self.sigma2**0.5 * shock]

    def transition_covariance(self) -> Vector:
        return [self.sigma2 * (1 - self.rho**2)]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        h = self.c + x[0]
        noise = self.noise2**0.5 * rng.standard_normal()
        return [np.exp(h / 2) * rng.standard_normal(), self.bias + h + noise]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"volatility": np.exp((self.c + x[0]) / 2)}
