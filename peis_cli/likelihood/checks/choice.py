"""The method to use at given parameters, once its fit has been checked there."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from peis_cli.likelihood.checks.one_state import Verdict, check_against_grid
from peis_cli.likelihood.checks.several_states import cross_check, hides_a_crash
from peis_cli.likelihood.densities.base import Fit
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.methods import Method
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName


class Choice(NamedTuple):
    method: Method
    warnings: list[str]


def can_switch(model: Model, method: Method) -> bool:
    """Whether a check may replace the method's fit, and not only warn of it."""
    return method.auto and Grid.serves(model)


def _too_low(model: Model, method: Method) -> str:
    kind = method.fit and method.fit.kind
    return f"the {kind} fit misses a jump or a mode of {model}, so its log-likelihood is too low"


def _hidden(model: Model) -> str:
    return (
        f"the log-likelihood of {model} is too low: the data after a gap suggest an extreme "
        "value within it, which the particles seldom draw. Supply the missing values that come "
        "just before large moves, or delete their rows."
    )


def _check_one_state(
    model: Model, data: Observations, method: Method, name: StreamName, leniency: float
) -> Choice:
    found, warnings = check_against_grid(model, data, method, name, leniency), []
    if Verdict.UNCONFIRMED in found:
        warnings.append(
            f"the log-likelihood of {model} may be too low, as the grid could not confirm it. "
            "Check the parameters and the data's units, and any outlier that follows a gap."
        )
    if Verdict.HIDDEN in found:
        warnings.append(_hidden(model))
    if method.auto and Verdict.WORSE in found:
        return Choice(replace(method, fit=Fit("grid"), auto=False), warnings)
    if Verdict.TOO_LOW in found:
        remedy = ", and more particles will hardly help. Use --method peis with --fit auto."
        warnings.append(_too_low(model, method) + remedy)
    return Choice(method, warnings)


def _check_several_states(
    model: Model, data: Observations, method: Method, name: StreamName, leniency: float
) -> Choice:
    if hides_a_crash(model, data, method, name, leniency):
        return Choice(method, [_hidden(model)])
    if not (found := cross_check(model, data, method, name, leniency)):
        return Choice(method, [])
    where = f"on periods {found.periods.start + 1} to {found.periods.stop}"
    evidence = f"{where} an independent estimator finds {found.gap:.1f} more"
    return Choice(method, [f"{_too_low(model, method)}: {evidence}. Use {found.remedy}."])


def settle(
    models: Sequence[Model],
    data: Observations,
    method: Method,
    name: StreamName,
    leniency: float = 1.0,
) -> Choice:
    """The method to use at all of these parameter values, and any reason left to doubt it.

    `leniency` multiplies the error that a fit is allowed.
    """
    warnings: list[str] = []
    # A filter needs no check: if it misses something, that shows in its variance.
    for index, model in enumerate(models if method.fit else ()):
        check = _check_one_state if Grid.serves(model) else _check_several_states
        method, found = check(model, data, method, (*name, "check", index), leniency)
        warnings = warnings or found
    return Choice(replace(method, auto=False), warnings)
