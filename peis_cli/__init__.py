"""Particle Efficient Importance Sampling (Scharth and Kohn, 2013).

`read` a file, `infer` a model's parameters, `smooth` its states, `backtest` and `compare` models,
and `load` what was stored. Each result prints as a table, and has `plot()`. Warnings go to the
"peis_cli" logger, and into the result.

The names in `__all__` are the public interface. The modules beneath them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from peis_cli.api.infer import infer
    from peis_cli.api.loglik import loglik
    from peis_cli.api.prediction import backtest, compare, smooth
    from peis_cli.api.read import read
    from peis_cli.api.simulate import simulate
    from peis_cli.api.stored import load, replay
    from peis_cli.errors import InputError, RunError
    from peis_cli.models.base import Model, Real, Vector
    from peis_cli.models.declarations import coefficients, parameter

__version__ = "1.1.0"


_HOMES = {
    "api.read": ("read",),
    "api.simulate": ("simulate",),
    "api.infer": ("infer",),
    "api.loglik": ("loglik",),
    "api.prediction": ("backtest", "compare", "smooth"),
    "api.stored": ("load", "replay"),
    "models.base": ("Model", "Real", "Vector"),
    "models.declarations": ("coefficients", "parameter"),
    "errors": ("InputError", "RunError"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    """Import on first use, so that `peis --help` need not wait for NumPy."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
