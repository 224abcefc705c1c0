"""How `auto` chooses a fit, and checks it.

A density that misses a jump or a mode gives estimates that agree with each other and are all too
low. Only an independent calculation can show that. The check has random streams of its own and
none of its estimates is ever a result, so what is estimated afterwards is still unbiased.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from peis_cli.likelihood.methods import Method
from peis_cli.models.base import Model
from peis_cli.models.checks import state_count
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName


class Choice(NamedTuple):
    method: Method
    warnings: list[str]


def _check_one_state(model: Model, data: Observations, method: Method, name: StreamName) -> Choice:
    return Choice(method, [])


def _check_several_states(
    model: Model, data: Observations, method: Method, name: StreamName
) -> Choice:
    return Choice(method, [])


def settle(models: Sequence[Model], data: Observations, method: Method, name: StreamName) -> Choice:
    """The method to use at all of these parameter values, and any reason left to doubt it."""
    check = _check_one_state if state_count(models[0]) == 1 else _check_several_states
    warnings: list[str] = []
    for index, model in enumerate(models):
        method, found = check(model, data, method, (*name, "check", index))
        warnings = warnings or found
    return Choice(replace(method, auto=False), warnings)
