"""What `vector` needs of numba's and llvmlite's internals. A new version may fail here first."""

import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from peis_cli.vector.bundles import Bundled
from peis_cli.vector.formula import entry, formula, lanes_total
from peis_cli.vector.kernel import kernel
from peis_cli.vector.loops import summed
from peis_cli.vector.tables import Record, read, write


class Row(Record):
    x: Annotated[np.ndarray, "width"]
    absent: Annotated[np.ndarray, "none"]
    y: float


@dataclass(frozen=True)
class Scale(Bundled):
    factor: float


@formula
def fill(scale, row):
    row.y, row.absent = scale.factor * np.sqrt(row.x.sum()), row.x


@formula
def total(table):
    return summed(lambda block: np.array([block.y]), table)[0]


@kernel
def run(scale, table):
    for i in range(16):
        fill(scale, entry(table, i))
    return lanes_total(total(table))


def test_the_parts_work_together():
    table, x = Row.table(16, width=2, none=0), np.arange(32.0).reshape(16, 2)
    write(table, "x", x)
    expected = 3 * np.sqrt(x.sum(axis=1))
    assert np.isclose(run(Scale(3.0), table), expected.sum())
    np.testing.assert_allclose(read(table, "y"), expected)


def test_they_work_when_llvmlite_writes_no_typed_pointers(tmp_path):
    script = (
        f"import runpy; runpy.run_path({__file__!r})['{test_the_parts_work_together.__name__}']()"
    )
    changes = {"LLVMLITE_ENABLE_IR_LAYER_TYPED_POINTERS": "0", "PEIS_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=os.environ | changes, check=True)
