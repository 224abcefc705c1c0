"""The model's own density of one series, averaged over draws of the state, at many values of y."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from peis_cli.likelihood.dynamics.base import Dynamics, State
from peis_cli.models.calls import method
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.bundles import Bundled
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.tables import WIDTH, Record, Table, write

_NEGLIGIBLE = -600.0  # a log density, whose exp might underflow and stall the processor


@dataclass(frozen=True)
class _Marginal(Bundled):
    dynamics: Dynamics
    series: int


class _Condition(Record):
    x: State
    z: Annotated[np.ndarray, "covariates"]


class _Value(Record):
    y: Real
    density: Real


@formula
def _load(given: _Condition) -> np.ndarray:
    """Once for all values of y, so that what depends on the state alone is computed once too."""
    return np.array([*given.x, *given.z])


@formula
def _add(marginal: _Marginal, given: np.ndarray, value: _Value) -> None:
    model, (x, z) = marginal.dynamics.model, np.split(given, [marginal.dynamics.states])
    if model.series == 1:
        log_p = method(model, "log_measurement")(np.array([value.y]), x, z)
    else:
        log_p = method(model, "log_marginal")(marginal.series, value.y, x, z)
    possible = log_p > _NEGLIGIBLE  # and not NaN, as it may be outside the support
    value.density += np.where(possible, np.exp(np.where(possible, log_p, 0.0)), 0.0)


@kernel
def _sum(
    marginal: _Marginal, givens: Table[_Condition], values: Table[_Value], periods: int, draws: int
) -> None:
    blocks = len(values) // periods
    for t in range(periods):
        for i in range(draws):
            given = _load(entry(givens, t * draws + i))
            for k in range(blocks):
                _add(marginal, given, values[t * blocks + k])


def mean_density(
    dynamics: Dynamics, series: int, y: np.ndarray, x: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """The mean of p(y | x) over each period's draws of x, at each of its values of y.

    `y` is (periods, a multiple of eight), `x` is (states, periods, draws) and `z` (periods, any).
    """
    states, periods, draws = x.shape
    givens = _Condition.table(periods * draws, states=states, covariates=z.shape[1])
    write(givens, "x", x.reshape(states, -1).T)
    if z.size:
        write(givens, "z", np.repeat(z, draws, axis=0))
    values = _Value.table(y.size)
    values["y"] = y.reshape(-1, WIDTH)
    _sum(_Marginal(dynamics, series), givens, values, periods, draws)
    return values["density"].reshape(y.shape) / draws
