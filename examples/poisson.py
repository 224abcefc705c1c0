"""Counts whose log intensity is c plus an AR(1) state.

peis infer counts.csv --model examples/poisson.py:Poisson
"""

import numpy as np
from scipy.special import gammaln

from peis_cli import Model, Real, Vector, parameter


class Poisson(Model):
    c = parameter(prior="normal(0,10)")
    phi = parameter(-1, 1, prior="uniform(-1,1)")
    sigma2 = parameter(0, prior="exponential(0.5)")

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        log_intensity = self.c + x[0]
        log_p = y[0] * log_intensity - np.exp(log_intensity) - gammaln(y[0] + 1)
        is_count = (y[0] >= 0) & (y[0] == np.floor(y[0]))
        return np.where(is_count, log_p, -np.inf)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        return [rng.poisson(np.exp(self.c + x[0]))]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"intensity": np.exp(self.c + x[0])}
