"""Run any function of arrays on the lanes."""

import numba
import numpy as np

from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import _OPTIONS
from peis_cli.vector.random import Random, new_streams
from peis_cli.vector.tables import new_table, read, write


def on_lanes(function, rows, outputs=1):
    """`function(x, rng)` for each row x, as an array with a row of outputs each."""

    @formula
    def compute(block, streams):
        block.out = function(block.x, Random(streams))

    @numba.njit(**_OPTIONS)
    def run(table, streams):
        for k in range(len(table)):
            compute(table[k], streams[0])

    rows = np.asarray(rows, dtype=float).reshape(len(rows), -1)
    table = new_table(len(rows), x=rows.shape[1:], out=(outputs,))
    write(table, "x", rows)
    run(table, new_streams((1,)))
    return read(table, "out")[: len(rows)]
