"""Sums of Gaussian terms. A period has as many as it needs, so they share one table."""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from peis_cli.likelihood.densities.gaussian.quadratic import Coefficients, Quadratic
from peis_cli.likelihood.dynamics.base import Period, State
from peis_cli.likelihood.particles.steps import relative_weight
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.elementary import ordinary_log
from peis_cli.vector.loops import folded
from peis_cli.vector.tables import Fields, Record, Table

Span = Annotated[np.ndarray, "ends"]
"""The first entry of a run in a table, and the one after its last."""


class Term(Record):
    """The exponential of a constant plus a `Quadratic`."""

    constant: Real
    coefficients: Coefficients
    kernel: Real
    """The entry of the kernel that this term is, or is a part of chi for."""
    inverse_lambda: State
    """Of a part of chi."""


class JumpPeriod(Period):
    centre: State
    patterns: Span
    """The terms that sum to the mixture of Gaussians which stands for the shock's density."""
    kernels: Span
    """Those that sum to p(y_t | x_t) chi_{t+1}(x_t), as a function of x_t less the centre."""
    parts: Span
    """Those that sum to chi_t, as a function of the transition mean less the centre."""


def log_term(term: Term, x: np.ndarray) -> Real:
    return term.constant + Quadratic.of(term.coefficients)(x)


def log_sum(log_value: Callable[[Fields], Real], table: Table[Fields], span: np.ndarray) -> Real:
    """The log of a sum over entries, which is kept as a multiple of the largest so far."""

    def add(entry: Fields, peak: Real, total: Real) -> list[Real]:
        value = log_value(entry)
        higher, ratio = value > peak, relative_weight(-abs(value - peak))
        return [np.where(higher, value, peak), np.where(higher, total * ratio + 1, total + ratio)]

    peak, total = folded(add, [-1e300, 1.0], table, *span)
    return peak + ordinary_log(total) + (total - total)  # the last keeps a NaN


def log_terms(terms: Table[Term], span: np.ndarray, x: np.ndarray) -> Real:
    return log_sum(lambda term: log_term(term, x), terms, span)
