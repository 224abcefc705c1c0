"""A change of variables that straightens the posterior's funnels.

As a state's persistence nears 1 the data say less and less of its level, whose spread may grow a
hundredfold. No t density follows that, and the rare draws that reach it get huge weights. So the
mixture is fitted where the spread is even, and each of its draws is then stretched: the *levels*,
which are the parameters without bounds, by factors that depend on the logs and logits. The factors
are read from the posterior's curvature. Whatever they are, the draws' density is known exactly.
"""

from typing import NamedTuple

import numpy as np

from peis_cli.inference.search.newton import Mode, Surface

_KNOTS = np.array([-3, -1.25, 0, 1.25, 3, 5, 7])  # from the mode, in a log or a logit
_LARGEST = 4.5  # of a log factor
_NEGLIGIBLE = 40.0  # a fall in the log posterior


class Funnel(NamedTuple):
    centre: np.ndarray
    directions: np.ndarray
    """A row for each level: a move of one standard deviation, independent of the others."""
    readings: np.ndarray
    """A row for each level, which gives a point's distance from the centre along its direction."""
    log_factors: np.ndarray
    """Of shape (parameters, levels, knots). The parameters' terms add up, and a level has none."""

    def stretched(self, points: np.ndarray, power: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The points after the stretch, and its log Jacobian. A power of -1 undoes it."""
        moves, logs = points - self.centre, np.zeros((len(points), len(self.directions)))
        for i, k in np.argwhere(self.log_factors.any(axis=2)):
            logs[:, k] += power * np.interp(moves[:, i], _KNOTS, self.log_factors[i, k])
        # Not by BLAS, whose last digits in one row may depend on how many rows there are.
        extra = np.einsum("ij,kj->ik", moves, self.readings) * np.expm1(logs)
        return points + np.einsum("ik,kj->ij", extra, self.directions), logs.sum(axis=1)


def _curvatures(
    surface: Surface, places: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The surface at each place, and the log of its curvature there along each direction."""
    points = places[:, None] + np.vstack([np.zeros(places.shape[1]), directions, -directions])
    values = surface(np.vstack(points)).reshape(len(places), -1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return values[:, 0], np.log(2 * values[:, :1] - sum(np.split(values[:, 1:], 2, axis=1)))


def measure_funnel(surface: Surface, mode: Mode, bounded: np.ndarray) -> Funnel | None:
    """Move each bounded parameter alone from knot to knot, and find the levels' spreads there.

    Where the posterior is negligible or has no curvature, the factors of the last knot hold.
    """
    d, count = len(bounded), int(bounded.sum())
    if count in (0, d):
        return None
    order, root = np.argsort(~bounded, kind="stable"), np.empty((d, d))
    root[order] = np.linalg.cholesky(mode.covariance[np.ix_(order, order)])
    directions, log_factors = root.T[count:], np.zeros((d, d - count, len(_KNOTS)))
    top, at_mode = _curvatures(surface, mode.point[None], directions)
    for side in (np.flatnonzero(_KNOTS < 0)[::-1], np.flatnonzero(_KNOTS > 0)):
        moved, latest = order[:count], np.zeros((d, d - count))
        for knot in side:
            if len(moved):
                places = mode.point + _KNOTS[knot] * np.eye(d)[moved]
                heights, curvatures = _curvatures(surface, places, directions)
                usable = np.isfinite(curvatures) & np.isfinite(at_mode)
                measured = np.subtract(at_mode, curvatures, out=2 * latest[moved], where=usable)
                latest[moved] = np.clip(measured / 2, -_LARGEST, _LARGEST)
                moved = moved[heights > top - _NEGLIGIBLE]
            log_factors[..., knot] = latest
    return Funnel(mode.point, directions, np.linalg.inv(root)[count:], log_factors)
