"""`loglik`'s defaults on seeded problems that jump or have several modes, against a grid filter.

Run it as `python -m experiments.one_state [COUNT]`. It prints each problem that is warned of, or
is off by more than four standard errors plus 0.05, and then a line for each kind. Last comes the
posterior of `nu_state` on a series with jumps, beside the exact one.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import softmax

import peis_cli
from tests.one_state import KINDS, problem, sv_exact


def main(count: int = 300) -> None:
    rows = []
    for number in range(count):
        model, y, exact = problem(number)
        found = peis_cli.loglik(y, type(model), model.values, jobs=1)
        error = abs(found.log_likelihood - exact())
        off = not error <= 4 * (found.standard_error or 0) + 0.05
        if off or any("too low" in warning for warning in found.warnings):
            print(number, model, found.fit, f"{error:.3f}", found.standard_error, *found.warnings)
        rows.append((KINDS[number % len(KINDS)], found.fit == "grid", off, error, found.variance))
    table = pd.DataFrame(rows, columns=["kind", "by_grid", "off", "error", "variance"])
    summary = {"by_grid": "sum", "off": "sum", "error": "max", "variance": "max"}
    print(table.groupby("kind").agg(summary).to_string())


def posterior() -> None:
    y = np.random.default_rng(0).normal(size=120) * np.repeat([0.3, 0.01, 3, 0.2], 30)
    fixed, nu = {"c": -2.0, "phi": 0.97, "sigma2": 0.05}, np.linspace(2.5, 12, 121)[1::2]
    weight = softmax([sv_exact(y, **fixed, nu_state=each) for each in nu])
    print(f"exact: mean {weight @ nu:.3f}, sd {np.cov(nu, aweights=weight, ddof=0) ** 0.5:.3f}")
    priors = {"nu_state": "uniform(2.5,12)"}
    found = peis_cli.infer(y, "sv", fixed=fixed, priors=priors, draws=500, jobs=1)
    print(found.settings["fit"], found.summary[["mean", "mean_se", "sd", "sd_se"]], *found.warnings)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
    posterior()
