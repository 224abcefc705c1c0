"""Run any function of plain arithmetic on the lanes."""

from typing import Annotated

import numba
import numpy as np

from peis_cli.vector.formula import formula
from peis_cli.vector.random import Random, new_streams
from peis_cli.vector.tables import Record, read, write


class Row(Record):
    x: Annotated[np.ndarray, "inputs"]
    out: Annotated[np.ndarray, "outputs"]


def on_lanes(function, rows, outputs=1, streams=None):
    """`function(x, rng)` for each row x, as an array with a row of outputs each."""

    @formula
    def compute(block, streams):
        block.out = function(block.x, Random(streams))

    @numba.njit(error_model="numpy")
    def run(table, streams):
        for k in range(len(table)):
            compute(table[k], streams[0])

    rows = np.asarray(rows, dtype=float).reshape(len(rows), -1)
    table = Row.table(len(rows), inputs=rows.shape[1], outputs=outputs)
    write(table, "x", rows)
    run(table, new_streams((1,)) if streams is None else streams)
    return read(table, "out")[: len(rows)]
