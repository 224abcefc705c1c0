"""`loglik`'s defaults on seeded problems that jump or have several modes, against a grid filter.

Run it as `python -m experiments.one_state [COUNT]`. It prints each problem that is warned of, or
is off by more than four standard errors plus 0.05, and then a line for each kind.
"""

import sys

import pandas as pd

import peis_cli
from tests.one_state import KINDS, problem


def main(count: int = 300) -> None:
    rows = []
    for number in range(count):
        model, y, exact = problem(number)
        found = peis_cli.loglik(y, type(model), model.values, jobs=1)
        error = abs(found.log_likelihood - exact())
        off = not error <= 4 * (found.standard_error or 0) + 0.05
        if off or any("units" not in warning for warning in found.warnings):
            print(number, model, found.fit, f"{error:.3f}", found.standard_error, *found.warnings)
        rows.append((KINDS[number % len(KINDS)], found.fit == "grid", off, error, found.variance))
    table = pd.DataFrame(rows, columns=["kind", "by_grid", "off", "error", "variance"])
    summary = {"by_grid": "sum", "off": "sum", "error": "max", "variance": "max"}
    print(table.groupby("kind").agg(summary).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
