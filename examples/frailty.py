"""Defaults in four rating classes with one frailty, as in McNeil and Wendin (2007):

    defaults_it ~ Binomial(firms_it, p_it),    log odds of p_it = c_i + x_t
    x_{t+1} = phi x_t + sigma eta_t

The covariates are each class's number of firms, in the order of the series. The classes are
independent given the frailty, so any of them may be missing in any period.

peis infer defaults.csv --model examples/frailty.py:Frailty --column A,BBB,BB,B
    --covariates firms_A,firms_BBB,firms_BB,firms_B
"""

import numpy as np
from scipy.special import expit, gammaln

from peis_cli import InputError, Model, Real, Vector, parameter


class Frailty(Model):
    series = 4

    c_1 = parameter(prior="normal(-5,3)")
    c_2 = parameter(prior="normal(-5,3)")
    c_3 = parameter(prior="normal(-5,3)")
    c_4 = parameter(prior="normal(-5,3)")
    phi = parameter(-1, 1, prior="uniform(-1,1)")
    sigma2 = parameter(0, prior="exponential(0.5)")

    def log_odds(self, series: int, x: Vector) -> Real:
        return [self.c_1, self.c_2, self.c_3, self.c_4][series] + x[0]

    def firms(self, series: int, z: Vector) -> Real:
        if len(z) != self.series:
            raise InputError("Frailty needs each class's number of firms. Give four --covariates.")
        return z[series]

    def log_marginal(self, series: int, y: Real, x: Vector, z: Vector) -> Real:
        firms, log_odds = self.firms(series, z), self.log_odds(series, x)
        ways = gammaln(firms + 1) - gammaln(y + 1) - gammaln(firms - y + 1)
        log_p = ways + y * log_odds - firms * np.log1p(np.exp(log_odds))
        return np.where((y >= 0) & (y <= firms) & (y == np.floor(y)), log_p, -np.inf)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator, z: Vector) -> Vector:
        return [
            rng.binomial(np.asarray(self.firms(i, z), int), expit(self.log_odds(i, x)))
            for i in range(self.series)
        ]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {f"probability_{i + 1}": expit(self.log_odds(i, x)) for i in range(self.series)}
