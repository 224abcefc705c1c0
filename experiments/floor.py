"""The least that a P-EIS pass could cost: only its normals, exps and logs."""

from collections.abc import Callable
from typing import Annotated, cast

import numpy as np

from experiments.cases import cpu_time
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import Random, Streams, new_streams
from peis_cli.vector.tables import WIDTH, Record, Table

# The states, and the exps and logs for one particle in one period. One exp is the weight's.
NEEDS = {"basic SV": (1, 2, 0), "two-factor": (2, 2, 1), "bivariate": (3, 4, 1)}

Function = Callable[[np.ndarray, Random], np.ndarray]


class _Pair(Record):
    x: Annotated[np.ndarray, "values"]
    result: Annotated[np.ndarray, "values"]


@formula
def _apply(function: Function, block: _Pair, streams: Streams) -> None:
    block.result = function(block.x, Random(streams))


@kernel
def _repeat(function: Function, table: Table[_Pair], streams: Table[Streams], times: int) -> None:
    for _ in range(times):
        for k in range(len(table)):
            _apply(function, table[k], streams[0])


def _normals(x: np.ndarray, random: Random) -> np.ndarray:
    return np.array([random.standard_normal() for _ in x])


def _exps(x: np.ndarray, random: Random) -> np.ndarray:
    return np.exp(x)


def _logs(x: np.ndarray, random: Random) -> np.ndarray:
    return np.log(x)


def _seconds_each(function: Function) -> float:
    table, times = _Pair.table(8 * WIDTH, values=2), 10_000
    table["x"] = 1.5
    arguments = (cast(Function, Bundle(function)), table, new_streams((1,)), times)
    seconds = [cpu_time(lambda: _repeat(*arguments)) for _ in range(12)]
    return float(np.median(seconds)) / (times * table["x"].size)


def floor_seconds(case: str, n: int, particles: int) -> float:
    """With every lane in use, and a normal for each state of each antithetic pair."""
    states, exps, logs = NEEDS[case]
    costs = [_seconds_each(function) for function in (_normals, _exps, _logs)]
    return n * particles * float(np.dot(costs, [states / 2, exps, logs]))
