"""Particle Efficient Importance Sampling (Scharth and Kohn, 2013).

`read` a file, `infer` a model's parameters, `smooth` its states, `backtest` and `compare` models,
and `load` what was stored. Each result prints as a table, and has `plot()`. Warnings go to the
"peis_cli" logger, and into the result.

The names in `__all__` are the public interface. The modules beneath them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from peis_cli.errors import InputError, RunError

if TYPE_CHECKING:
    from peis_cli.api import backtest, compare, infer, load, loglik, read, replay, simulate, smooth
    from peis_cli.models.base import Model, Real, Vector, coefficients, parameter

__version__ = "1.0.0"
__all__ = [
    "InputError",
    "Model",
    "Real",
    "RunError",
    "Vector",
    "backtest",
    "coefficients",
    "compare",
    "infer",
    "load",
    "loglik",
    "parameter",
    "read",
    "replay",
    "simulate",
    "smooth",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `peis --help` need not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    base = import_module("peis_cli.models.base")
    return getattr(base if hasattr(base, name) else import_module("peis_cli.api"), name)


def __dir__() -> list[str]:
    return __all__
