"""Returns of exactly zero, which a price that is rounded to a tick gives when it hardly moves.

Taken exactly, a zero has a density without bound as the volatility falls, and enough of them make a
posterior degenerate. So a zero stands for any return within half a tick, and has the mean density
over that interval. That is bounded, and is the usual one where the volatility is well above a tick.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peis_cli.data.doubts import warn

ZEROS = ("auto", "rounded", "missing", "exact")
ADVICE = (
    "If they are days without trading, pass --zeros missing. If they come from rounded prices, "
    "take returns over longer periods, or pass the prices themselves with --zeros rounded."
)
_COARSE = (
    " So coarse a tick adds noise of its own, which overstates the volatility. "
    "Returns over longer periods suffer less."
)

_COMMON, _RUINOUS, _MOST = 0.05, 0.1, 0.6  # shares of the periods
_STALE_RUN, _RUINOUS_RUN, _NEARBY = 5, 15, 50  # periods


@dataclass(frozen=True)
class Zeros:
    """The zeros of one series of returns."""

    where: np.ndarray
    ticks: np.ndarray
    """For each period, the smallest return that is not zero."""
    steps: np.ndarray
    """Each period's move in ticks, or NaN if it is zero or missing."""

    @classmethod
    def of(cls, returns: np.ndarray, log_prices: np.ndarray | None) -> "Zeros":
        """`log_prices`, if known, are those at which the returns end."""
        moves = np.abs(returns - _standstill(returns))
        where, moves = moves == 0, np.where(moves > 0, moves, np.inf)
        if log_prices is not None:  # a tick is an amount of money
            price = np.exp(log_prices - log_prices.max())
            ticks = (moves * price).min() / price
        elif where.mean() >= _COMMON:  # the price's level matters then, and may have drifted
            windows = sliding_window_view(np.pad(moves, _NEARBY, "edge"), 2 * _NEARBY + 1)
            nearby = windows.min(axis=1)
            ticks = np.where(nearby < np.inf, nearby, moves.min())
        else:
            ticks = np.full(len(moves), moves.min())
        return cls(where & (ticks < np.inf), ticks, np.where(moves < np.inf, moves, np.nan) / ticks)

    @property
    def unexplained(self) -> int:
        """How many zeros rounding does not explain.

        It gives about half as many zeros as moves of one tick, and seldom more, unless the tick is
        so coarse that most moves are of just one.
        """
        single, larger = (self.steps < 1.5).sum(), (self.steps >= 1.5).sum()
        return 0 if single > 2 * larger else max(0, int(self.where.sum() - single))

    @property
    def runs(self) -> np.ndarray:
        """The start and the end of each run of zeros."""
        return np.flatnonzero(np.diff(self.where, prepend=False, append=False)).reshape(-1, 2)

    @property
    def halt(self) -> int:
        """The longest run of zeros amid moves of many ticks, which rounding would not give."""
        lengths = [0]
        for start, end in self.runs[np.diff(self.runs)[:, 0] >= _STALE_RUN]:
            around = self.steps[max(0, start - _NEARBY) : end + _NEARBY]
            if (around > 2.5).sum() > (around <= 2.5).sum():
                lengths.append(int(end - start))
        return max(lengths)

    @property
    def are_ruinous(self) -> bool:
        scattered = self.unexplained > max(_RUINOUS * len(self.where), _STALE_RUN)
        return scattered or self.where.mean() > _MOST or self.halt >= _RUINOUS_RUN

    def warn(self, name: str, exact: bool) -> None:
        count, run = int(self.where.sum()), int(np.diff(self.runs).max(initial=0))
        if count < _STALE_RUN or (count < _COMMON * len(self.where) and run < _STALE_RUN):
            return
        found = f"{count:,} of the {len(self.where):,} returns of {name} are exactly zero"
        if self.unexplained or self.halt:
            row = f", up to {run:,} in a row" * (run > 1)
            warn(
                f"{found}{row}, which looks like stale prices. They inflate "
                f"the state's variance. {ADVICE}"
            )
        elif exact:
            warn(f"{found}. Taken as exact, they make the likelihood unbounded.")
        else:
            tick = np.median(self.ticks[self.where])
            note = _COARSE if count > (self.steps < 1.5).sum() else ""
            warn(
                f"{found}, as prices rounded to a tick would give. Each is taken as a return "
                f"within half a tick of zero, where a tick is typically {tick:.2g}.{note}"
            )


def _standstill(returns: np.ndarray) -> float:
    """Zero, or what it became if the mean was subtracted: one small value that keeps recurring."""
    values, counts = np.unique(returns[~np.isnan(returns)], return_counts=True)
    commonest, often = values[counts.argmax()], max(_STALE_RUN, 0.02 * counts.sum())
    recurs = counts.max() >= often and abs(commonest) < 0.5 * np.nanmean(np.abs(returns))
    return float(commonest) if recurs and 0 not in values else 0.0
