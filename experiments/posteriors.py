"""What a posterior is worth, measured across seeds, and whether its standard errors are honest.

`make bench` prints the first table. Run this module itself for the second, or for a pair of series.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from tabulate import tabulate

import peis_cli
from experiments.cases import basic_series, unit_seconds

Rows = Iterator[Sequence[Any]]


class Repeats(NamedTuple):
    """The same inference with each seed."""

    summaries: pd.DataFrame
    """Indexed by the seed and the parameter."""
    statistics: pd.DataFrame
    units: float
    """The mean time of one, with its training."""


def repeated(y: np.ndarray, model: str, seeds: int, **options: Any) -> Repeats:
    peis_cli.infer(y[:200], model, draws=200, jobs=1)  # loads every module and kernel
    results, units = [], []
    for seed in range(1, seeds + 1):
        start = time.process_time()
        results.append(peis_cli.infer(y, model, seed=seed, jobs=1, **options))
        units.append((time.process_time() - start) / unit_seconds())
    summaries = pd.concat(dict(enumerate(result.summary for result in results)))
    return Repeats(summaries, pd.DataFrame(r.statistics for r in results), float(np.mean(units)))


def effective_draws(seeds: int = 20, pair: np.ndarray | None = None) -> Rows:
    """The posterior variance over the variance of the estimated mean, for the worst parameter."""
    yield "model", "algorithm", "N", "units", "effective draws", "by its own errors", "per unit"
    cases = [(basic_series()[:2500], "sv", name) for name in ("is2", "pimh", "pmmh")]
    for y, model, algorithm in cases if pair is None else [(pair, "bivariate-sv", "is2")]:
        summaries, statistics, units = repeated(y, model, seeds, algorithm=algorithm, draws=10_000)
        squares = (summaries**2).groupby("parameter").mean()
        across = (squares["sd"] / summaries["mean"].groupby("parameter").var()).min()
        own = (squares["sd"] / squares["mean_se"]).min()
        particles = int(statistics["particles"].median())
        yield model, algorithm, particles, units, across, own, across / units


def error_ratios(repeats: Repeats) -> pd.Series:
    """Each statistic's mean reported standard error, over its spread across the seeds."""
    groups, evidence = repeats.summaries.groupby("parameter"), "log_marginal_likelihood"
    ratios = {
        f"{name} of {parameter}": ratio
        for name in ("mean", "q05", "q95")
        for parameter, ratio in (groups[f"{name}_se"].mean() / groups[name].std()).items()
    }
    found = repeats.statistics
    return pd.Series(ratios | {evidence: found[f"{evidence}_se"].mean() / found[evidence].std()})


def honesty(seeds: int, draws: int) -> pd.DataFrame:
    persistent = peis_cli.simulate("sv", {"c": 0, "phi": 0.997, "sigma2": 0.02}, 1000)[["y"]]
    series = {
        "n = 100": basic_series()[:100],
        "n = 2,500": basic_series()[:2500],
        "phi = 0.997": persistent.to_numpy(),
    }
    return pd.DataFrame(
        {case: error_ratios(repeated(y, "sv", seeds, draws=draws)) for case, y in series.items()}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--draws", type=int, default=1000, help="for the check of the errors")
    parser.add_argument("--pair", help="a CSV file of two series of returns, for effective draws")
    options = parser.parse_args()
    if options.pair:
        pair = pd.read_csv(options.pair).select_dtypes("number").to_numpy()
        print(tabulate(effective_draws(options.seeds, pair), "firstrow", "github"))
    else:
        print(honesty(options.seeds, options.draws).to_markdown(floatfmt=".2f"))


if __name__ == "__main__":
    main()
