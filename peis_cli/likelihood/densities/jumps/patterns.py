"""The few values of lambda that stand for the law of t shocks.

A *pattern* gives each state a lambda. The weights use the exact t density, so a coarse set of
patterns can cost variance but never bias.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln

from peis_cli.likelihood.dynamics.base import State
from peis_cli.models.shocks import StudentShocks
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.tables import Record, Table, write

# Lambdas of jumps, over the square of the t law's scale. A jump of s scales comes from a lambda
# near s^2 / (nu + 1), so these reach jumps of several hundred.
_FINE = np.array([45, 220, 1200, 8000])
_COARSE = np.array([35, 700])
_LEAST_SCALE = 1 / 3  # as nu nears 2, the scale vanishes but jumps do not
_CORE_NODES = {1: 6, 2: 5, 3: 4, 4: 3}  # for each state, by the number of states
_GAUSSIAN_ENOUGH = 1e6  # degrees of freedom

Level = tuple[float, float]
"""One state's lambda, and the log of its weight."""
Levels = tuple[Level, ...]
"""A level for each state."""


class Pattern(Record):
    inverse_lambda: State
    log_share: Real


class Patterns(NamedTuple):
    lambdas: np.ndarray
    """A row for each pattern."""
    log_shares: np.ndarray

    def table(self) -> Table[Pattern]:
        table = Pattern.table(len(self.lambdas), states=self.lambdas.shape[1])
        write(table, "inverse_lambda", 1 / self.lambdas)
        write(table, "log_share", self.log_shares)
        return table


class _Law:
    """Lambda's inverse gamma law."""

    def __init__(self, shocks: StudentShocks) -> None:
        self.shape, self.scale = StudentShocks(min(shocks.nu, _GAUSSIAN_ENOUGH)).inverse_gamma

    def log_density_of_log(self, lambdas: np.ndarray) -> np.ndarray:
        gamma = self.scale / lambdas
        return self.shape * np.log(gamma) - gamma - gammaln(self.shape)

    def tail(self, ladder: np.ndarray) -> list[Level]:
        """The trapezoid rule in log lambda."""
        lambdas = ladder * max(self.scale / self.shape, _LEAST_SCALE)
        log_weights = self.log_density_of_log(lambdas) + np.log(np.gradient(np.log(ladder)))
        return list(zip(lambdas, log_weights, strict=True))

    def core(self, nodes: int) -> list[Level]:
        """Gauss's rule in log lambda (Golub and Welsch, 1969) for what the fine tail leaves."""
        left = sum(math.exp(log_weight) for _, log_weight in self.tail(_FINE))
        ends = gammainccinv(self.shape, 1e-9), gammaincinv(self.shape, left + 1e-12)
        logs = np.linspace(math.log(self.scale / ends[0]), math.log(self.scale / ends[1]), 100)
        roots = np.exp(0.5 * self.log_density_of_log(np.exp(logs)))
        basis = np.linalg.qr(np.vander(logs, nodes, increasing=True) * roots[:, None])[0]
        points, vectors = np.linalg.eigh(basis.T * logs @ basis)
        return list(zip(np.exp(points), np.log(vectors[0] ** 2 * (1 - left)), strict=True))


def _joined(choices: list[Levels]) -> Patterns:
    """The likeliest pattern comes first."""
    array = np.array(sorted(choices, key=lambda levels: -sum(weight for _, weight in levels)))
    return Patterns(array[..., 0], array[..., 1].sum(axis=1))


def _jumps(usual: Level, alone: list[Level], together: list[Level], states: int) -> list[Levels]:
    """Jumps of each state alone, and of each set of states at one level."""
    sets = list(itertools.product((False, True), repeat=states))[1:]
    return [
        tuple(jump if jumps else usual for jumps in which)
        for which in sets
        for jump in (alone if sum(which) == 1 else together)
    ]


def patterns(shocks: StudentShocks, states: int) -> tuple[Patterns, Patterns]:
    """The fine patterns that particles draw, and the coarse ones that the search tries.

    The fine have every mix of ordinary lambdas. The coarse have only the usual one, which is first.
    """
    law = _Law(shocks)
    core, fine, coarse = law.core(_CORE_NODES[states]), law.tail(_FINE), law.tail(_COARSE)
    lambdas, log_weights = np.array(core).T
    usual = np.average(lambdas, weights=np.exp(log_weights)), np.logaddexp.reduce(log_weights)
    return (
        _joined([*itertools.product(core, repeat=states), *_jumps(usual, fine, fine[:3], states)]),
        _joined([(usual,) * states, *_jumps(usual, coarse, fine[1:2], states)]),
    )
