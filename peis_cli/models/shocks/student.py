"""Student's t shocks of unit variance, as in the paper's appendix."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from peis_cli.models.shocks.gaussian import LOG_2PI, Shocks
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.random import Random


@dataclass(frozen=True)
class StudentShocks(Shocks):
    """Each state has a lambda of its own, from an inverse gamma law."""

    nu: Real
    gaussian = False
    parameter = "nu_state"

    @property
    def inverse_gamma(self) -> tuple[Real, Real]:
        """The shape and the scale of lambda's law."""
        return self.nu / 2, self.nu / 2 - 1

    @property
    def width(self) -> Real:
        return ((self.nu - 2) / (self.nu + 2)) ** 0.5

    def log_density(self, shock: Real) -> Real:
        nu = self.nu
        constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(np.pi * (nu - 2))
        constant = np.where(nu < 1e5, constant, 0.75 / nu - 0.5 * LOG_2PI)  # before they cancel
        return constant - (nu + 1) / 2 * np.log1p(shock * shock / (nu - 2))

    def sample_lambda(self, shape: tuple[int, ...], rng: np.random.Generator) -> Real:
        return (self.nu - 2) / rng.chisquare(self.nu, shape)

    def draw_inverse_lambda(self, random: Random) -> Real:
        shape, scale = self.inverse_gamma
        return random.gamma_and_log(shape)[0] / scale
