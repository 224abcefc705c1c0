"""The observation's density at given places of the state, for code outside a kernel."""

import numpy as np

from peis_cli.likelihood.dynamics.base import Dynamics, Period, State
from peis_cli.models.observations import Observations
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.tables import Record, Table, read, write


class _Measured(Record):
    x: State
    log_p: Real


@formula
def _measure(dynamics: Dynamics, period: Period, block: _Measured) -> None:
    block.log_p = dynamics.log_measurement(period.data, block.x)


@kernel
def _measure_all(
    dynamics: Dynamics, periods: Table[Period], n: int, places: Table[_Measured]
) -> None:
    for k in range(len(places)):
        _measure(dynamics, entry(periods, k * n // len(places)), places[k])


def log_measurements_at(dynamics: Dynamics, data: Observations, x: np.ndarray) -> np.ndarray:
    """log p(y_t | x) for x of the shape (periods, places, states), with places in whole blocks."""
    places = _Measured.table(x[..., 0].size, states=dynamics.states)
    write(places, "x", x.reshape(-1, dynamics.states))
    _measure_all(dynamics, Period.of(dynamics, data), len(x), places)
    return read(places, "log_p").reshape(x.shape[:2])
