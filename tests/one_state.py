"""Seeded problems with one state that jump or have several modes, and their exact likelihoods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from peis_cli import Model, parameter
from peis_cli.models.factor_sv import SV
from tests.cases import simulated
from tests.truth import grid_log_likelihood, shock_matrix


class Bent(Model):
    """An autoregression whose drift changes at zero, seen through a mix of x and its square."""

    phi = parameter(-1, 1)
    step = parameter()
    q = parameter(0)
    fold = parameter(0, 1)
    noise = parameter(0)
    nu_state = parameter(2, optional=True)

    def _signal(self, x):
        return self.fold * x**2 / 2 + (1 - self.fold) * x

    def log_measurement(self, y, x):
        error = y[0] - self._signal(x[0])
        return -0.5 * (np.log(2 * np.pi * self.noise) + error**2 / self.noise)

    def transition_mean(self, y, x):
        return [0.05 + self.phi * x[0] + np.where(x[0] > 0, self.step, -self.step)]

    def transition_covariance(self):
        return [self.q]

    def initial_covariance(self):
        return [4.0]

    def observe(self, x, rng):
        return [self._signal(x[0]) + self.noise**0.5 * rng.standard_normal()]


class Problem(NamedTuple):
    model: Model
    y: np.ndarray
    exact: Callable[[], float]


def _cells(low, high, width):
    """Their middles. Zero is on a boundary, where a threshold costs no accuracy."""
    return (np.arange(np.floor(low / width), high / width) + 0.5) * width


def sv_exact(y, c, phi, sigma2, rho=0.0, nu_state=None, half_tick=0.0):
    """A zero stands for the interval within `half_tick`, which needs a rho of 0."""
    sd, start = (sigma2 * (1 - rho**2)) ** 0.5, (sigma2 / (1 - phi**2)) ** 0.5
    low, high = 2 * np.log(np.quantile(abs(y[y != 0]), [0.02, 1])) - c
    low = min(low - 4, -6 * start)
    if half_tick:  # the state may jump so far down that it takes a whole run of zeros to return
        run = np.diff(np.flatnonzero(np.append([1], np.append(y, 1)))).max()
        low = min(low, (2 * np.log(half_tick) - c - 12) / phi**run)
    width = 0.5 * sd * (1 - 2 / nu_state if nu_state else 1) ** 0.5
    x = _cells(low, max(high + 6, 6 * start), width)
    volatility, steady = np.exp((c + x) / 2), shock_matrix(x, phi * x, sd, nu_state)

    def log_density(value):
        if half_tick and value == 0:
            return np.log((2 * stats.norm.cdf(half_tick / volatility) - 1) / (2 * half_tick))
        return -0.5 * (np.log(2 * np.pi) + c + x + (value / volatility) ** 2)

    def transition(value):
        pushed = phi * x + rho * sigma2**0.5 * value / volatility
        return shock_matrix(x, pushed, sd, nu_state) if rho else steady

    return grid_log_likelihood(y, x, start, log_density, transition)


def _bent_exact(model, y):
    reach = 8 + max(abs(y).max() * (model.fold < 0.5), (2 * abs(y).max()) ** 0.5)
    x = _cells(-reach, reach, 0.02)
    mean = 0.05 + model.phi * x + model.step * np.sign(x)
    signal = model.fold * x**2 / 2 + (1 - model.fold) * x
    matrix = shock_matrix(x, mean, model.q**0.5, model.nu_state)
    return grid_log_likelihood(
        y,
        x,
        2.0,
        lambda value: stats.norm.logpdf(value, signal, model.noise**0.5),
        lambda _: matrix,
    )


def _tails(rng):
    return {"nu_state": 2.5 * 12 ** (rng.random() ** 1.5)} if rng.random() < 0.7 else {}


def _sv_problem(kind, rng):
    values = {
        "c": 0.0,
        "phi": 1 - 10 ** rng.uniform(-2.3, -1),
        "sigma2": 10 ** rng.uniform(-2, -0.7),
    }
    if kind == "leverage" or rng.random() < 0.15:
        values |= {"rho": rng.uniform(-0.8, -0.2), "sigma2": max(values["sigma2"], 0.04)}
    n = 60 if "rho" in values else 300
    y, day = simulated(SV(**values), n, rng.integers(2**32))[:, 0], rng.integers(n // 6, n - 5)
    if kind == "crash":
        y[day] = -rng.uniform(8, 30) * y[max(day - 20, 0) : day].std()
    elif kind == "peg":
        y[day // 3 : day] /= rng.uniform(10, 60)
        y[day] *= rng.uniform(1, 15)
    elif kind == "shift":
        y[day:] *= rng.uniform(4, 20) ** rng.choice([-1, 1])
    elif kind == "leverage":
        values["c"] = -rng.uniform(2.5, 6)
    values |= _tails(rng)
    return Problem(SV(**values), y, lambda: sv_exact(y, **values))


def _bent_problem(kind, rng):
    values = {"phi": rng.uniform(0.8, 0.97), "q": 10 ** rng.uniform(-1.3, 0), "step": 0.0}
    values |= {"fold": rng.uniform(0.85, 0.9999), "noise": 10 ** rng.uniform(-1, 0.3)}
    if kind == "threshold":
        values |= {"phi": rng.uniform(0.2, 0.8), "step": rng.uniform(-0.5, 1), "fold": 1e-9}
    model = Bent(**values, **_tails(rng))
    y = simulated(model, 150, rng.integers(2**32))[:, 0]
    return Problem(model, y, lambda: _bent_exact(model, y))


KINDS = ("crash", "peg", "shift", "leverage", "folded", "threshold")


def problem(number):
    """The kinds come in turn."""
    kind, rng = KINDS[number % len(KINDS)], np.random.default_rng(number)
    return (_bent_problem if kind in KINDS[-2:] else _sv_problem)(kind, rng)
