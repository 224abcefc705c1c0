"""Heston's (1993) model in daily steps. The state V is the variance of the log return y.

    y_t ~ N(mu - V_t / 2, V_t)
    V_{t+1} ~ N(V_t + kappa (theta - V_t) + xi rho (y_t - mu + V_t / 2), xi^2 (1 - rho^2) V_t)

V is floored near zero, and the first V is one step from `v0` with y = 0. Returns are fractions,
not percents. A return that equals mu has an unbounded density, so with zero returns avoid mu = 0.

peis loglik returns.csv --model examples/heston.py:Heston --param mu=3.68e-4 --param kappa=0.0314
    --param theta=1.12e-4 --param xi=2.27e-3 --param rho=-0.738 --param v0=5.868e-5
"""

import numpy as np

from peis_cli import Model, Real, Vector, parameter

FLOOR = 1e-32  # at a floor as high as 1e-12, a return that is very near mu has a huge density


class Heston(Model):
    mu = parameter(prior="normal(0,0.002)", meaning="drift")
    kappa = parameter(0, 1, prior="beta(1,10)", meaning="speed of mean reversion")
    theta = parameter(0, prior="exponential(0.0003)", meaning="long-run variance")
    xi = parameter(0, prior="exponential(0.005)", meaning="volatility of the variance")
    rho = parameter(-1, 1, prior="uniform(-1,1)", meaning="leverage")
    v0 = parameter(0, optional=True, meaning="variance before the first period; theta if not given")

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        v = np.maximum(x[0], FLOOR)
        return -0.5 * (np.log(2 * np.pi * v) + (y[0] - self.mu + v / 2) ** 2 / v)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        v = np.maximum(x[0], FLOOR)
        return [v + self.kappa * (self.theta - v) + self.xi * self.rho * (y[0] - self.mu + v / 2)]

    def transition_covariance(self, y: Vector, x: Vector) -> Vector:
        return [self.xi**2 * (1 - self.rho**2) * np.maximum(x[0], FLOOR)]

    def initial_mean(self) -> Vector:
        return self.transition_mean([0.0], [self.v0 or self.theta])

    def initial_covariance(self) -> Vector:
        return self.transition_covariance([0.0], [self.v0 or self.theta])

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        v = np.maximum(x[0], FLOOR)
        return [self.mu - v / 2 + np.sqrt(v) * rng.standard_normal()]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"volatility": np.sqrt(np.maximum(x[0], FLOOR))}

    @classmethod
    def guess(cls, y: np.ndarray) -> dict[str, float]:
        mu, theta = float(np.nanmean(y)), float(np.nanvar(y))
        return {"mu": mu, "kappa": 0.03, "theta": theta, "xi": 0.15 * theta**0.5, "rho": -0.5}
