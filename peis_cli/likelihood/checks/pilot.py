"""Estimates that serve only to check a fit. None of them is ever a result."""

import math

import numpy as np

from peis_cli.likelihood.averages import log_mean
from peis_cli.likelihood.densities.base import Density
from peis_cli.likelihood.estimator import run_pass
from peis_cli.likelihood.methods import Method, choose_method
from peis_cli.seeds import StreamName


class Pilot:
    """Passes through one density, by P-EIS unless a method is given, made as they are asked for."""

    def __init__(
        self, density: Density | None, name: StreamName, method: Method | None = None
    ) -> None:
        self._density, self._name, self._method = density, name, method
        self._values: list[float] = []

    def mean(self, count: int) -> tuple[float, float]:
        """The log of the mean estimate, which after a failure is minus infinity, and its error."""
        if self._density is None:
            return -math.inf, 0.0
        method = self._method = self._method or choose_method(self._density.dynamics.model)
        while (index := len(self._values)) < count:
            found = run_pass(self._density, method, (*self._name, index))
            self._values.append(found.log_likelihood)
        values = np.array(self._values[:count])
        return log_mean(values) if np.isfinite(values).all() else (-math.inf, 0.0)
