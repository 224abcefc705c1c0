"""What the stochastic volatility (SV) models share: parameters, return shocks and units."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from peis_cli.models.base import Model, Real, Vector
from peis_cli.models.declarations import parameter
from peis_cli.models.shocks import Shocks, StudentShocks

_RUNAWAY_VARIANCE = 10.0  # volatility would change fivefold on an ordinary day
_MEDIAN_LOG_SQUARE = -0.7876  # of a standard normal


def level(meaning: str, prior: str = "normal(0,10)") -> Real:
    return parameter(prior=prior, meaning=meaning)


def persistence() -> Real:
    return parameter(-1, 1, prior="uniform(0,1)", meaning="persistence of the state")


def innovation_variance(prior: str = "inverse_gamma(2.5,0.035)") -> Real:
    return parameter(0, prior=prior, meaning="variance of the state's whole innovation")


def leverage() -> Real:
    meaning = "correlation of today's return shock with tomorrow's state"
    return parameter(-1, 1, prior="uniform(-1,1)", optional=True, meaning=meaning)


def degrees_of_freedom(shocks: str) -> Real:
    meaning = f"degrees of freedom of unit-variance t {shocks} shocks"
    return parameter(2, prior="exponential(10,2)", optional=True, meaning=meaning)


def log_return_density(shock: Real, log_variance: Real, nu: Real = None) -> Real:
    """log p(y) for y = exp(log_variance / 2) shock, with a normal or unit-variance t shock."""
    return (Shocks() if nu is None else StudentShocks(nu)).log_density(shock) - 0.5 * log_variance


class VolatilityModel(Model):
    """A model of returns whose log variances are a level plus a state."""

    takes_returns = True
    levels: ClassVar[tuple[str, ...]]
    """The parameter that is each series' mean log variance."""

    def __init__(self, /, **values: float) -> None:
        super().__init__(**values)
        means = (each.intercept for each in self._coefficients.values() if each.of == "mean")
        self._plain = not self._design and not any(name in values for name in means)

    def _location(self, series: int, z: Vector) -> tuple[Real, Real]:
        """The series' mean, and what the variance covariates add to its log variance."""
        if self._plain:
            return 0, 0
        suffix, design = self.levels[series].removeprefix("c"), self._design
        mu, beta, gamma = (getattr(self, stem + suffix) for stem in ("mu", "beta", "gamma"))
        mean = (0 if mu is None else mu) + beta @ z[design.in_mean]
        return mean, gamma @ z[design.in_variance]

    def _net(self, series: int, y: Real, z: Vector) -> tuple[Real, Real]:
        """The return without its mean and its covariates' scale, and the log of that scale.

        It follows the model that has neither, so the rest of a model is written for it.
        """
        if self._plain:
            return y, 0
        mean, log_variance = self._location(series, z)
        return (y - mean) * np.exp(-0.5 * log_variance), 0.5 * log_variance

    def _scale(self, series: int, z: Vector) -> Real:
        return 1 if self._plain else np.exp(0.5 * self._location(series, z)[1])

    def _gross(self, series: int, net: Real, z: Vector) -> Real:
        """The inverse of `_net`."""
        return self._location(series, z)[0] + self._scale(series, z) * net

    def _net_data(self, y: np.ndarray, z: np.ndarray | None) -> np.ndarray:
        z = np.empty((len(y), 0)) if z is None else z
        return np.column_stack([self._net(i, each, z.T)[0] for i, each in enumerate(y.T)])

    @classmethod
    def _observed_levels(cls, y: np.ndarray) -> Iterator[tuple[str, float]]:
        for name, returns in zip(cls.levels, np.abs(y.T), strict=True):
            if (returns > 0).any():
                yield name, 2 * math.log(np.median(returns[returns > 0])) - _MEDIAN_LOG_SQUARE

    @classmethod
    def guess(cls, y: np.ndarray) -> dict[str, float]:
        typical = {"phi": 0.95, "sigma2": 0.03, "rho": -0.1, "nu": 15.0}
        stems = {name: name.partition("_")[0] for name in cls.parameters}
        values = {name: typical[stem] for name, stem in stems.items() if stem in typical}
        return values | dict(cls._observed_levels(y))

    def _runaway(self) -> str | None:
        variances = {
            name: value for name, value in self.values.items() if name.startswith("sigma2")
        }
        name = max(variances, key=variances.__getitem__)
        return f"{name} = {variances[name]:.3g}" if variances[name] > _RUNAWAY_VARIANCE else None

    def cautions(self, y: np.ndarray, z: np.ndarray | None = None) -> list[str]:
        return super().cautions(y) + [
            f"{name} is {self.values[name]:g}, far from the data's scale, which suggests {name} "
            f"near {observed:.1f}. Check the units: returns are used as given, in percent or not."
            for name, observed in self._observed_levels(self._net_data(y, z))
            if abs(self.values[name] - observed) > 4  # a factor of 7 in the returns
        ]
