"""The laws of the state's shocks.

Each is Gaussian given a random factor lambda on each state's variance, whose mean is 1. That is
what lets one Gaussian density serve them all. `gaussian` has the law whose lambda is always 1, and
says what a law must define. A model chooses another by having the parameter of one in `LAWS`.
"""

from collections.abc import Mapping

from peis_cli.models.shocks.gaussian import Shocks
from peis_cli.models.shocks.student import StudentShocks

LAWS = {law.parameter: law for law in (StudentShocks,)}


def shock_law(values: Mapping[str, float]) -> Shocks:
    """The law that a model's parameter values choose."""
    return next((law(values[name]) for name, law in LAWS.items() if name in values), Shocks())
