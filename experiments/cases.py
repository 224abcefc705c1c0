"""The models and data that the benchmark measures, its unit of time, and how it measures."""

import time
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from peis_cli.likelihood.estimator import compile_kernels, evaluate
from peis_cli.likelihood.methods import Method
from peis_cli.models.base import Model
from peis_cli.models.factor_sv import SV
from peis_cli.models.observations import Observations
from peis_cli.models.simulation import simulate
from peis_cli.studies.config.file import read_config
from peis_cli.studies.simulation.config import read_study

BASIC_SV = SV(c=0, phi=0.98, sigma2=0.0225)
N_PERIODS = 10_000


def cpu_time(action: Callable[[], object]) -> float:
    start = time.thread_time()
    action()
    return time.thread_time() - start


def unit_seconds() -> float:
    """One unit is the CPU time that NumPy takes to draw a million standard normals."""
    rng = np.random.default_rng(0)
    return float(np.median([cpu_time(lambda: rng.standard_normal(10**6)) for _ in range(11)]))


def basic_series() -> np.ndarray:
    """From BASIC_SV: the series on which bssm and stochvol were measured."""
    n, rng = N_PERIODS, np.random.default_rng(1)
    shocks = BASIC_SV.sigma2**0.5 * rng.standard_normal(n)
    shocks[0] /= (1 - BASIC_SV.phi**2) ** 0.5
    x = lfilter([1], [1, -BASIC_SV.phi], shocks)
    return (np.exp(x / 2) * rng.standard_normal(n))[:, None]


def cases() -> dict[str, tuple[Model, np.ndarray]]:
    found: dict[str, tuple[Model, np.ndarray]] = {"basic SV": (BASIC_SV, basic_series())}
    for name, table in {"two-factor": 1, "t states": 3, "bivariate": 4}.items():
        model = read_study(read_config(f"table{table}.yaml"), None).model
        found[name] = model, simulate(model, N_PERIODS, np.random.default_rng(1)).y
    return found


def measure(model: Model, y: np.ndarray, methods: list[Method], count: int) -> np.ndarray:
    """A row for each method: the variance, the fit's and the pass's seconds, and the failures."""
    compile_kernels(model, data := Observations(y), methods)
    runs = np.array(
        [[(*e[:3], e.failed) for e in evaluate(model, data, methods, (1, j))] for j in range(count)]
    )
    seconds = np.median(runs[..., 1:3], axis=0)
    return np.column_stack([runs[..., 0].var(axis=0, ddof=1), seconds, runs[..., 3].sum(axis=0)])
