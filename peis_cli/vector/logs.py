"""Sums of terms that are known by their logs, kept as multiples of the largest so far."""

from collections.abc import Callable, Iterable

import numpy as np

from peis_cli.vector.arithmetic import Real
from peis_cli.vector.elementary import ordinary_exp, ordinary_log
from peis_cli.vector.loops import folded
from peis_cli.vector.tables import Fields, Table

_NEGLIGIBLE = -300.0  # a log weight, beside a largest of 0


def relative_weight(log_ratio: Real) -> Real:
    """exp, for a log weight less the largest. An underflow would stall some processors."""
    return np.where(log_ratio < _NEGLIGIBLE, 0.0, ordinary_exp(log_ratio))


def add_in_logs(term: Real, peak: Real, total: Real) -> tuple[Real, Real, Real]:
    """Add exp(term) to the sum `total` exp(`peak`). Return both anew, and the term in that unit."""
    rises, ratio = term > peak, relative_weight(-abs(term - peak))
    weight = np.where(rises, 1.0, ratio)
    return np.where(rises, term, peak), np.where(rises, total * ratio, total) + weight, weight


def log_sum(log_term: Callable[[Fields], Real], table: Table[Fields], span: Iterable[Real]) -> Real:
    """The log of the sum of a term for each entry, from the span's start to before its end."""

    def add(entry: Fields, peak: Real, total: Real) -> tuple[Real, ...]:
        return add_in_logs(log_term(entry), peak, total)[:2]

    peak, total = folded(add, [-1e300, 1.0], table, *span)
    return peak + ordinary_log(total) + (total - total)  # the last keeps a NaN
