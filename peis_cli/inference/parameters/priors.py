"""Priors, written as text such as `inverse_gamma(2.5,0.035)`. SciPy has the densities."""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from peis_cli.errors import InputError, unknown
from peis_cli.models.base import Real

# From our arguments to SciPy's law, with its shapes, location and scale.
FAMILIES: dict[str, Callable[..., tuple]] = {
    "normal": lambda mean, sd: (stats.norm, mean, sd),
    "uniform": lambda low, high: (stats.uniform, low, high - low),
    "inverse_gamma": lambda shape, scale: (stats.invgamma, shape, 0, scale),
    "gamma": lambda shape, scale: (stats.gamma, shape, 0, scale),
    "exponential": lambda mean, shift=0: (stats.expon, shift, mean),
    "beta": lambda a, b, low=0, high=1: (stats.beta, a, b, low, high - low),
    "lognormal": lambda meanlog, sdlog: (stats.lognorm, sdlog, 0, np.exp(meanlog)),
    "log_uniform": lambda low, high: (stats.loguniform, low, high, 0, 1),
    "half_normal": lambda scale: (stats.halfnorm, 0, scale),
    "student_t": lambda df, location, scale: (stats.t, df, location, scale),
    "cauchy": lambda location, scale: (stats.cauchy, location, scale),
    "half_cauchy": lambda scale: (stats.halfcauchy, 0, scale),
}
_SPELLINGS = {name.replace("_", ""): name for name in FAMILIES} | {"invgamma": "inverse_gamma"}
_CALL = re.compile(r"\s*([A-Za-z][\w -]*?)\s*\((.*)\)\s*")


@dataclass(frozen=True)
class Prior:
    family: str
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.family}({','.join(f'{value:.15g}' for value in self.arguments)})"

    @property
    def spelt_out(self) -> str:
        """The text with its arguments' names, as books differ on scales, rates and variances."""
        pairs = zip(_signature(self.family).parameters, self.arguments, strict=False)
        return f"{self.family}({', '.join(f'{name}={value:.15g}' for name, value in pairs)})"

    def _call(self, function: str, *at: Real) -> Real:
        with np.errstate(all="ignore"):
            law, *arguments = FAMILIES[self.family](*self.arguments)
            return getattr(law, function)(*at, *arguments)

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self._call("support")
        return float(low), float(high)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._call("logpdf", x))

    def mass(self, low: float, high: Real) -> Real:
        """P(low < x < high), from the nearer tail, where it does not cancel."""
        if self._call("cdf", low) < 0.5:
            return self._call("cdf", high) - self._call("cdf", low)
        return self._call("sf", low) - self._call("sf", high)

    def quantile(self, level: Real, low: float, high: float) -> Real:
        """A quantile of the prior cut to (low, high)."""
        inside = level * self.mass(low, high)
        if (below := self._call("cdf", low)) < 0.5:
            return self._call("ppf", below + inside)
        return self._call("isf", self._call("sf", low) - inside)


def _signature(family: str) -> inspect.Signature:
    return inspect.signature(FAMILIES[family])


def _arguments(family: str, text: str) -> tuple[float, ...]:
    """The numbers between the brackets. Each may carry its name, as `spelt_out` writes it."""
    names, items = list(_signature(family).parameters), text.split(",")
    _signature(family).bind(*items)
    values = []
    for name, item in zip(names, items, strict=False):
        label, _, value = item.rpartition("=")
        values.append(float(value))
        if label.strip() not in ("", name) or not math.isfinite(values[-1]):
            raise ValueError
    return tuple(values)


def parse_prior(name: str, text: str) -> Prior:
    """The prior that `text` gives to the parameter `name`."""
    place = f"the prior of {name} is {text!r}"
    if not (call := _CALL.fullmatch(text.replace("\N{MINUS SIGN}", "-"))):
        raise InputError(f"{place}, but a prior is written like normal(0,1) or uniform(0,1).", name)
    if not (family := _SPELLINGS.get(re.sub(r"[\W_]", "", call[1].lower()))):
        raise unknown(f"prior for {name},", call[1], FAMILIES, key=name)
    form = f"{family}{_signature(family)}"
    try:
        prior = Prior(family, _arguments(family, call[2]))
    except (TypeError, ValueError):
        raise InputError(f"{place}, but it must be {form}, with finite numbers.", name) from None
    low, high = prior.support
    if not low < high:
        raise InputError(
            f"{place}, which is no density. In {form}, spreads and shapes must be above 0, "
            "and a range must run from low to high.",
            name,
        )
    return prior
