"""Variance x time of every method beside the peers, and how time and memory grow.

Prints Markdown tables. Run it while nothing else runs. Times are medians, in units that are
measured anew beside each table, so that a change in the machine's speed mostly cancels.
"""

import argparse
import json
import subprocess
import tracemalloc
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from experiments.backtest import timed_backtest
from experiments.cases import BASIC_SV, basic_series, cases, measure, unit_seconds
from experiments.floor import NEEDS, floor_seconds
from experiments.gain import gains
from experiments.posteriors import effective_draws
from peis_cli.likelihood.estimator import evaluate
from peis_cli.likelihood.methods import Method, choose_method
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.models.simulation import simulate
from peis_cli.reporting.render.table import number
from peis_cli.runs.record import cpu_name, package_versions

Rows = Iterator[Sequence[Any]]
PEER_PARTICLES = 1000
_FITS = ("regression", "quadrature", "quartic")


def in_units(model: Model, y: np.ndarray, methods: list[Method], count: int) -> np.ndarray:
    """`measure`, with its times in units."""
    before, rows = unit_seconds(), measure(model, y, methods, count)
    rows[:, 1:3] /= np.mean([before, unit_seconds()])
    return rows


def every_method(model: Model) -> list[Method]:
    if "nu_state" in model.values:
        names = ("bf", "apf0", "eis-partial", "eis-full", "peis-partial", "peis-full")
        return [choose_method(model, name) for name in names]
    filters = [choose_method(model, name) for name in ("bf", "sisr2", "apf0")]
    return filters + [
        choose_method(model, name, fit=fit) for name in ("eis", "peis") for fit in _FITS
    ]


def methods(evaluations: int) -> Rows:
    yield "model", "method", "variance", "fit", "pass", "variance x units", "failures"
    for case, (model, y) in cases().items():
        chosen = every_method(model)
        for method, row in zip(chosen, in_units(model, y, chosen, evaluations), strict=True):
            variance, fit, passing, failures = row
            title = method.title + (f", {method.fit.kind}" if method.fit else "")
            yield (
                case,
                title,
                variance,
                fit or "",
                passing,
                variance * (fit + passing),
                int(failures),
            )
        if case in NEEDS:
            yield case, "floor", "", "", floor_seconds(case, len(y), 50) / unit_seconds(), "", ""


def peers(python: str, evaluations: int) -> Rows:
    yield "package", "method", "N", "variance", "units", "variance x units"
    y, script = basic_series(), Path(__file__).with_name("peer_particles.py")
    for name in ("bf", "apf0"):
        method = choose_method(BASIC_SV, name, particles=PEER_PARTICLES)
        variance, _, units, _ = in_units(BASIC_SV, y, [method], evaluations)[0]
        yield "peis", method.title, PEER_PARTICLES, variance, units, variance * units
    command = [python, str(script), str(PEER_PARTICLES), str(evaluations)]
    output = subprocess.check_output(command, input=json.dumps(y[:, 0].tolist()), text=True)
    for name, runs in json.loads(output).items():
        variance, units = np.var(runs, axis=0, ddof=1)[0], np.median(runs, 0)[1] / unit_seconds()
        yield "particles", name, PEER_PARTICLES, variance, units, variance * units


def _growth_row(model: Model, y: np.ndarray, name: str, size: int) -> Sequence[Any]:
    method = choose_method(model, name, particles=size)
    _, fit, passing, _ = in_units(model, y, [method], 7)[0]
    tracemalloc.start()  # it sees every table, and the kernels allocate nothing
    evaluate(model, Observations(y), [method], (1,))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return method.title, len(y), size, fit or "", passing, peak / 1e6


def growth() -> Rows:
    yield "model", "method", "n", "N", "fit", "pass", "peak MB"
    for case, (model, _) in cases().items():
        if case in NEEDS:
            y = simulate(model, 1_000_000, np.random.default_rng(1)).y
            for n in (10_000, 100_000, 1_000_000):
                yield case, *_growth_row(model, y[:n], "peis", 50)
    for name in ("peis", "bf"):
        for size in (1000, 10_000):
            yield "basic SV", *_growth_row(BASIC_SV, basic_series(), name, size)


def show(title: str, rows: Rows) -> None:
    def text(cell: Any) -> str:
        return (
            number(cell)
            if isinstance(cell, float)
            else f"{cell:,}"
            if isinstance(cell, int)
            else cell
        )

    header, *body = ([text(cell) for cell in row] for row in rows)
    print(f"\n## {title}\n\n{tabulate(body, header, 'github', disable_numparse=True)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", help="a Python that has the particles package")
    parser.add_argument("--evaluations", type=int, default=200, help="for each variance")
    parser.add_argument("--methods-only", action="store_true", help="only the first table")
    parser.add_argument("--prior-draws", type=int, default=200, help="for the quartic's gain")
    parser.add_argument("--seeds", type=int, default=20, help="for the effective draws")
    options = parser.parse_args()
    versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
    print(f"{cpu_name()}; {versions}; one unit is {1000 * unit_seconds():.1f} ms.")
    show("Every method, at n = 10,000 and N = S = 50", methods(options.evaluations))
    if options.methods_only:
        return
    show("The quartic fit's gain", gains(options.evaluations, options.prior_draws))
    if options.peer_python:
        show(
            "The peers, on basic SV", peers(options.peer_python, max(2, options.evaluations // 10))
        )
    show("Growth", growth())
    show("Inference on basic SV, at n = 2,500 and M = 10,000", effective_draws(options.seeds))
    show("A backtest of the dollar's last 1,000 days", timed_backtest())


if __name__ == "__main__":
    main()
