"""Sums of Gaussian terms. A period has as many as it needs, so they share one table."""

from typing import Annotated

import numpy as np

from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic
from peis_cli.likelihood.dynamics.base import Coefficients, Period, State
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.logs import log_sum
from peis_cli.vector.tables import Record, Table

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


def log_terms(terms: Table[Term], span: np.ndarray, x: np.ndarray) -> Real:
    return log_sum(lambda term: log_term(term, x), terms, span)
