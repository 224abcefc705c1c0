"""Seeded problems with two states, ordinary and hard, each with its log-likelihood on a grid."""

from functools import partial

import numpy as np

from peis_cli import Model, parameter
from peis_cli.models.factor_sv import TwoFactorSV
from tests.cases import TWO_FACTOR, simulated
from tests.truth import plane_filter, two_factor_grid

KINDS = ("ordinary", "ordinary t", "crash", "two crashes", "shift", "peg", "low c", "folded")


class Folded(Model):
    """The data tell the first state's size but not its sign."""

    drift = parameter()
    q = parameter(0)

    def log_measurement(self, y, x):
        return -0.5 * (np.log(2 * np.pi) + (y[0] - x[0] ** 2 / 2 - x[1]) ** 2)

    def transition_mean(self, y, x):
        return [self.drift + 0.95 * x[0], 0.7 * x[1]]

    def transition_covariance(self):
        return [self.q, 0.1]

    def initial_covariance(self):
        return [4.0, 0.2]

    def observe(self, x, rng):
        return [x[0] ** 2 / 2 + x[1] + rng.standard_normal()]


def folded_grid(model, y):
    axes = [np.arange(-14, 16, 0.04), np.arange(-3, 3, 0.15)]
    start, sds = np.diag(model.initial_covariance()), np.sqrt(model.transition_covariance())
    return plane_filter(y, axes, start, model.log_measurement, model.transition_mean, sds)


def factor_values(rng):
    """Table 3's a third of the time. No leverage and huge nu stand in for leaving them out."""
    values = dict(TWO_FACTOR)
    if rng.random() > 1 / 3:
        values |= {"phi_1": rng.uniform(0.97, 0.997), "phi_2": rng.uniform(0.4, 0.93)}
        values |= {"sigma2_1": rng.uniform(0.005, 0.02), "sigma2_2": rng.uniform(0.02, 0.15)}
        values |= {"rho_1": rng.uniform(-0.5, 0), "rho_2": rng.uniform(-0.7, 0)}
    if rng.random() < 0.4:
        values |= {"rho_1": 0.0, "rho_2": 0.0}
    return values | {"nu": rng.choice([10.0, 1e4, 1e4])}


def problem(number, n=100):
    """A model, its data, and a function that gives the exact log-likelihood."""
    kind, rng = KINDS[number % len(KINDS)], np.random.default_rng(number)
    if kind == "folded":
        model = Folded(drift=rng.uniform(0, 0.3), q=rng.uniform(0.05, 0.6))
        y = simulated(model, n, number)
        return model, y, partial(folded_grid, model, y)
    values, day = factor_values(rng), rng.integers(n // 4, 3 * n // 4)
    if kind == "low c":
        values |= {"rho_1": rng.uniform(-0.8, -0.2), "rho_2": rng.uniform(-0.9, -0.4)}
    if kind != "ordinary" and (kind != "low c" or rng.random() < 0.5):
        values["nu_state"] = 5.0 if kind == "crash" else rng.choice([3.0, 4.0, 5.0, 10.0, 30.0])
    y = simulated(TwoFactorSV(**values), n, number)
    sd = y.std()
    if kind in ("crash", "two crashes"):
        y[day] = 20 * sd * rng.choice([-1, 1])
    if kind == "two crashes":
        y[day + rng.integers(1, 8)] = -12 * sd
    if kind == "shift":
        y[day:] *= rng.choice([0.15, 5])
    if kind == "peg":
        y[day - rng.integers(8, 25) : day] *= 0.1
        y[day] = 8 * sd
    if kind == "low c":
        values["c"] = -rng.uniform(2, 5)
    return TwoFactorSV(**values), y, partial(two_factor_grid, y, **values, span=(-9, 11))
