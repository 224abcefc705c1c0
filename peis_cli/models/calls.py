"""The one way to call a model's method, which may or may not take the covariates z.

`method(model, "observe")(x, rng, z)` always gives z, and the model gets it only if it asks.
"""

import inspect
import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.vector.arithmetic import Real

BEFORE_Z = {
    "log_measurement": 2,
    "log_marginal": 3,
    "transition_mean": 2,
    "transition_covariance": 2,
    "observe": 2,
    "signals": 1,
    "default_priors": 1,
    "guess": 1,
    "cautions": 1,
}
"""The methods that may take z, and how many arguments come before it."""


@lru_cache(maxsize=1024)
def _argument_count(function: Callable[..., Real], bound: bool, before: int, has_z: bool) -> int:
    """An argument with a default is the model's own business, unless it is a z to be given."""
    parameters = list(inspect.signature(function).parameters.values())[bound:]
    named = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    needed = sum(each.default is each.empty for each in named)
    if needed > before or (has_z and [each.name for each in named[before:]][:1] == ["z"]):
        return before + 1
    return needed


def argument_count(model: Model | type[Model], name: str) -> int:
    """How many of a method's possible arguments this model takes."""
    given, before = getattr(model, name), BEFORE_Z[name]
    function = getattr(given, "__func__", given)
    unbound = isinstance(model, type) and inspect.isfunction(inspect.getattr_static(model, name))
    count = _argument_count(function, function is not given or unbound, before, bool(model._design))
    return count if count == 0 and name == "transition_covariance" else max(count, before)


def takes_z(model: Model | type[Model], name: str) -> bool:
    return argument_count(model, name) > BEFORE_Z[name]


def has_independent_series(model: Model | type[Model]) -> bool:
    """Whether `log_marginal` alone defines the observations' law."""
    return model.defines("log_marginal") and not model.defines("log_measurement")


def method(model: Model | type[Model], name: str) -> Callable[..., Real]:
    """The model's method as a function of all its possible arguments, of which z is the last."""
    if name == "log_measurement" and has_independent_series(model):
        marginal = method(model, "log_marginal")
        return lambda y, x, z: sum(marginal(i, y[i], x, z) for i in range(model.series))
    given, count = getattr(model, name), argument_count(model, name)
    return lambda *arguments: given(*arguments[:count])


def cautions(model: Model, data: Observations) -> list[str]:
    """The model's reasons to doubt an estimate on these data."""
    return method(model, "cautions")(data.y, data.z)


class DrawsForPaths:
    """The generator that `observe` gets on many paths at once. Each draw is one for every path."""

    def __init__(self, rng: object, count: int) -> None:
        self._rng, self._count = rng, count

    def __getattr__(self, name: str) -> Callable[..., np.ndarray]:
        def draw(*arguments: object, size: Real = None, **keywords: object) -> np.ndarray:
            if size is None or np.ravel(size).tolist() == [self._count]:
                try:
                    return np.asarray(
                        getattr(self._rng, name)(*arguments, size=self._count, **keywords)
                    )
                except TypeError as error:
                    if not re.search("multiple values.*size", str(error)):
                        raise
            raise InputError(
                f"observe gives rng.{name} a size, but here it runs on many paths at once, and "
                "each draw is already one for every path. Leave the size out, and call rng once "
                "for each number."
            )

        return draw
