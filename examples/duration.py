"""Stochastic conditional duration: Weibull waiting times whose log mean is c plus an AR(1) state.

peis infer durations.csv --model examples/duration.py:Duration
"""

import numpy as np
from scipy.special import gammaln

from peis_cli import Model, Real, Vector, parameter


class Duration(Model):
    c = parameter(prior="normal(0,10)")
    phi = parameter(-1, 1, prior="uniform(0,1)")
    sigma2 = parameter(0, prior="exponential(0.1)")
    shape = parameter(0, prior="exponential(2)")

    def scale(self, x: Vector) -> Real:
        return np.exp(self.c + x[0] - gammaln(1 + 1 / self.shape))

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        z = (y[0] / self.scale(x)) ** self.shape
        return np.where(y[0] > 0, np.log(self.shape * z / y[0]) - z, -np.inf)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        return [self.scale(x) * rng.weibull(self.shape)]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"mean_duration": np.exp(self.c + x[0])}
