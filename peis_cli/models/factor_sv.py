"""The paper's univariate model, with one or two factors in the log variance:

y_t = mu + beta'z_t + exp((c + gamma'z_t + x_1t + x_2t) / 2) eps_t
x_i,t+1 = phi_i x_it + rho_i sigma_i eps_t + sqrt(1 - rho_i^2) sigma_i eta_it

The paper has neither a mean nor covariates.
"""

from typing import ClassVar, NamedTuple, Self

import numpy as np

from peis_cli.models import volatility as sv
from peis_cli.models.base import Real, Vector
from peis_cli.models.covariates.regression import mean, slopes


class Factor(NamedTuple):
    phi: Real
    loading: Real  # rho sigma, the coefficient of the return shock
    variance: Real  # (1 - rho^2) sigma^2, that of the rest of the innovation

    @classmethod
    def of(cls, phi: float, sigma2: float, rho: float | None) -> Self:
        if rho is None:
            return cls(phi, 0, sigma2)
        return cls(phi, rho * sigma2**0.5, sigma2 * (1 - rho**2))


class FactorSV(sv.VolatilityModel):
    levels = ("c",)
    suffixes: ClassVar[tuple[str, ...]]
    c: Real
    nu: Real

    def __init__(self, /, **values: float) -> None:
        super().__init__(**values)
        stems = ("phi", "sigma2", "rho")
        self.factors = [Factor.of(*(getattr(self, s + i) for s in stems)) for i in self.suffixes]

    def log_variance(self, x: Vector) -> Real:
        return sum(x, self.c)

    def shock(self, y: Vector, x: Vector) -> Real:
        return y[0] * np.exp(-0.5 * self.log_variance(x))

    def log_measurement(self, y: Vector, x: Vector, z: Vector = ()) -> Real:
        net, log_scale = self._net(0, y[0], z)
        shock = self.shock([net], x)
        return sv.log_return_density(shock, self.log_variance(x), self.nu) - log_scale

    def transition_mean(self, y: Vector, x: Vector, z: Vector = ()) -> Vector:
        shock = self.shock([self._net(0, y[0], z)[0]], x)
        return [f.phi * x[i] + f.loading * shock for i, f in enumerate(self.factors)]

    def transition_covariance(self) -> Vector:
        return [f.variance for f in self.factors]

    def initial_covariance(self) -> Vector:
        # Under leverage the factors share the return shock, and so are correlated.
        phi, loading = np.array([(f.phi, f.loading) for f in self.factors]).T
        innovation = np.diag(self.transition_covariance()) + np.outer(loading, loading)
        return innovation / (1 - np.outer(phi, phi))

    def signals(self, x: Vector, z: Vector = ()) -> dict[str, Real]:
        return {"volatility": self._scale(0, z) * np.exp(0.5 * self.log_variance(x))}

    def observe(self, x: Vector, rng: np.random.Generator, z: Vector = ()) -> Vector:
        volatility = np.exp(0.5 * self.log_variance(x))
        if self.nu is None:
            return [self._gross(0, volatility * rng.standard_normal(), z)]
        return [self._gross(0, volatility * rng.standard_t(self.nu) * (1 - 2 / self.nu) ** 0.5, z)]

    def cautions(self, y: np.ndarray, z: np.ndarray | None = None) -> list[str]:
        found, y = super().cautions(y, z), self._net_data(y, z)
        # Return shocks far above 1 then drive the state, and can hold it at more than one level.
        # With one factor the grid finds them all.
        leveraged = any(f.loading for f in self.factors[1:])
        if leveraged and self.guess(y).get("c", self.c) > self.c + 2.5:
            found.append(
                "with leverage and a c this far below the data's scale, the state's path can have "
                "several modes. The fit finds one, so the log-likelihood may be too low. Check c "
                "and the data's units, or use the model sv, whose modes are all found."
            )
        return found

    def with_leverage(self, share: float) -> Self:
        eased = {name: share * rho for name, rho in self.values.items() if name.startswith("rho")}
        return type(self)(**self.values | eased) if eased else self


class SV(FactorSV):
    """Stochastic volatility: the log variance of a return is c plus an AR(1) state."""

    name = "sv"
    suffixes = ("",)

    c = sv.level("mean log variance")
    phi = sv.persistence()
    sigma2 = sv.innovation_variance()
    rho = sv.leverage()
    nu = sv.degrees_of_freedom("return")
    nu_state = sv.degrees_of_freedom("state")
    mu = mean("the return")
    beta = slopes("mean", "mu")
    gamma = slopes("log variance", "c")


class TwoFactorSV(FactorSV):
    """Stochastic volatility: the log variance is c plus a slow and a fast AR(1) state."""

    name = "two-factor-sv"
    suffixes = ("_1", "_2")
    together = ("rho_1", "rho_2")
    descending = ("phi_1", "phi_2")

    c = sv.level("mean log variance")
    phi_1 = sv.persistence()
    phi_2 = sv.persistence()
    sigma2_1 = sv.innovation_variance()
    sigma2_2 = sv.innovation_variance()
    rho_1 = sv.leverage()
    rho_2 = sv.leverage()
    nu = sv.degrees_of_freedom("return")
    nu_state = sv.degrees_of_freedom("state")
    mu = mean("the return")
    beta = slopes("mean", "mu")
    gamma = slopes("log variance", "c")

    @classmethod
    def guess(cls, y: np.ndarray) -> dict[str, float]:
        return super().guess(y) | {"phi_1": 0.99, "phi_2": 0.85, "sigma2_1": 0.008}
