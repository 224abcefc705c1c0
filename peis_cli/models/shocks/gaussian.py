"""Gaussian shocks, and so what any law of the shocks defines."""

import math
from typing import ClassVar

import numpy as np

from peis_cli.vector.arithmetic import Real
from peis_cli.vector.bundles import Bundled
from peis_cli.vector.random import Random

LOG_2PI = math.log(2 * math.pi)


class Shocks(Bundled):
    """Independent standard normals, which a root of the transition's covariance then scales."""

    gaussian: ClassVar[bool] = True
    parameter: ClassVar[str] = ""
    """The model's parameter that chooses this law, and that it is made from."""

    @property
    def width(self) -> Real:
        """The sd of the Gaussian that is as hard to integrate on a lattice."""
        return 1.0

    def log_density(self, shock: Real) -> Real:
        """The log density of one shock."""
        return -0.5 * (LOG_2PI + shock * shock)

    def sample_lambda(self, shape: tuple[int, ...], rng: np.random.Generator) -> Real:
        """Draws of lambda for a simulation."""
        return 1.0

    def draw_inverse_lambda(self, random: Random) -> Real:
        """A draw of 1 / lambda inside a formula."""
        return 1
