"""Stochastic volatility with jumps in the returns, as in Chib, Nardari and Shephard (2002):

    y_t = mu + exp((c + x_t) / 2) eps_t + q_t k_t
    x_{t+1} = phi x_t + sigma eta_t

A jump comes with probability `rate` (then q_t = 1), and has the size k_t ~ N(jump_mean, jump_sd^2).
It is summed out of the density, so it needs no state. The priors suit daily percent returns.

peis infer returns.csv --model examples/sv_jumps.py:JumpSV
"""

import numpy as np

from peis_cli import Model, Real, Vector, parameter


def log_normal(error: Real, variance: Real) -> Real:
    return -0.5 * (np.log(2 * np.pi * variance) + error**2 / variance)


class JumpSV(Model):
    takes_returns = True

    mu = parameter(prior="normal(0,1)")
    c = parameter(prior="normal(0,10)")
    phi = parameter(-1, 1, prior="beta(20,1.5)")
    sigma2 = parameter(0, prior="inverse_gamma(2.5,0.035)")
    rate = parameter(0, 1, prior="beta(2,100)")
    jump_mean = parameter(prior="normal(0,3)")
    jump_sd = parameter(0, prior="lognormal(1,0.5)")

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        error, variance = y[0] - self.mu, np.exp(self.c + x[0])
        calm = log_normal(error, variance)
        jump = log_normal(error - self.jump_mean, variance + self.jump_sd**2)
        return np.logaddexp(np.log1p(-self.rate) + calm, np.log(self.rate) + jump)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [self.phi * x[0]]

    def transition_covariance(self) -> Vector:
        return [self.sigma2]

    def initial_covariance(self) -> Vector:
        return [self.sigma2 / (1 - self.phi**2)]

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        jump = (rng.random() < self.rate) * (self.jump_mean + self.jump_sd * rng.standard_normal())
        return [self.mu + np.exp((self.c + x[0]) / 2) * rng.standard_normal() + jump]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"volatility": np.exp((self.c + x[0]) / 2)}
