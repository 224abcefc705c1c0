"""Monthly counts with a moving level and a moving seasonal pattern: twelve states, two shocks.

    y_t ~ Poisson(exp(level_t + season_t))
    level_{t+1} ~ N(level_t, level2)
    season_{t+1} ~ N(-(season_t + season_{t-1} + ... + season_{t-10}), season2)

The state is the level and the last eleven seasons, and starts from N(0, I).

peis infer counts.csv --model examples/seasonal_poisson.py:SeasonalPoisson
"""

import numpy as np
from scipy.special import gammaln

from peis_cli import Model, Real, Vector, parameter


class SeasonalPoisson(Model):
    seasons = 12

    level2 = parameter(0, prior="exponential(0.05)", meaning="variance of the level's shock")
    season2 = parameter(0, prior="exponential(0.01)", meaning="variance of the season's shock")

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        log_p = y[0] * (x[0] + x[1]) - np.exp(x[0] + x[1]) - gammaln(y[0] + 1)
        is_count = (y[0] >= 0) & (y[0] == np.floor(y[0]))
        return np.where(is_count, log_p, -np.inf)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return [x[0], -sum(x[1:]), *x[1:-1]]

    def transition_covariance(self) -> Vector:
        return [self.level2, self.season2] + [0] * (self.seasons - 2)

    def initial_covariance(self) -> Vector:
        return [1.0] * self.seasons

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        return [rng.poisson(np.exp(x[0] + x[1]))]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"intensity": np.exp(x[0] + x[1]), "level": x[0], "season": x[1]}
