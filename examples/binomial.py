"""Successes in a fixed number of trials, whose log odds are c plus an AR(1) state.

peis infer defaults.csv --model examples/binomial.py:Binomial
"""

import numpy as np
from scipy.special import expit, gammaln

from peis_cli import Model, Real, Vector, parameter

TRIALS = 20


class Binomial(Model):
    c = parameter(prior="normal(0,3)")
    phi = parameter(-1, 1, prior="uniform(-1,1)")
    sigma2 = parameter(0, prior="exponential(0.5)")

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        ways = gammaln(TRIALS + 1) - gammaln(y[0] + 1) - gammaln(TRIALS - y[0] + 1)
        log_p = ways + y[0] * (self.c + x[0]) - TRIALS * np.log1p(np.exp(self.c + x[0]))
        is_count = (y[0] >= 0) & (y[0] <= TRIALS) & (y[0] == np.floor(y[0]))
        return np.where(is_count, log_p, -np.inf)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        return [rng.binomial(TRIALS, expit(self.c + x[0]))]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"probability": expit(self.c + x[0])}
