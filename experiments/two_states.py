"""`loglik`'s defaults on seeded problems with two states, against a grid filter in the plane.

Run it as `python -m experiments.two_states [COUNT [FIRST]]`. It prints each problem that is warned
of or is off by more than 0.3, and then a line for each kind.
"""

import logging
import sys

import pandas as pd

import peis_cli
from tests.two_states import KINDS, problem


def main(count: int = 160, first: int = 0) -> None:
    logging.disable(logging.WARNING)
    rows = []
    for number in range(first, first + count):
        model, y, exact = problem(number)
        found = peis_cli.loglik(y, type(model), model.values, jobs=1)
        kind, error = KINDS[number % len(KINDS)], found.log_likelihood - exact()
        doubts = [warning for warning in found.warnings if "too low" in warning]
        if doubts or not abs(error) <= 0.3:
            print(number, kind, model, f"error {error:.2f}, variance {found.variance}", *doubts)
        rows.append((kind, bool(doubts), abs(error), 0.0 if doubts else abs(error)))
    table = pd.DataFrame(rows, columns=["kind", "warned", "error", "unwarned_error"])
    summary = {"warned": "sum", "error": "max", "unwarned_error": "max"}
    print(table.groupby("kind", sort=False).agg(summary).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
