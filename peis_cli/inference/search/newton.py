"""The maximum of a smooth function by Newton's method.

SciPy's optimisers ask for one value at a time. Here a round's differences are one batch, which the
pool shares out, and the last round's Hessian is the answer's covariance. A Hessian takes d (d + 1)
values and a gradient only 2d, so with many parameters `approach` goes most of the way without one.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

Surface = Callable[[np.ndarray], np.ndarray]
"""The log density at each row, or minus infinity."""

MAX_ROUNDS = 60
FLAT = 5.0
"""A standard error of a log or a logit that says its bound is as good as the estimate."""
_LONGEST_MOVE = 1.5  # in a log or a logit
_LINE_SEARCH = ((1.0, 0.5), (0.25, 0.1), (0.03, 0.01), (1e-3, 1e-4))
_BOLD_SEARCH = ((2.0, 1.0, 0.5), *_LINE_SEARCH[1:])
_TOO_WIDE = 100.0  # a change in the surface over one difference
_LEAST_GAIN = 0.003


class Mode(NamedTuple):
    point: np.ndarray
    covariance: np.ndarray
    """Minus the inverse Hessian, made positive definite if it was not."""
    steps: np.ndarray
    """The differences that suit each coordinate here."""
    converged: bool


class Start(NamedTuple):
    point: np.ndarray
    steps: np.ndarray


Watch = Callable[[np.ndarray], None]
"""It is given each round's point, and may raise."""


def gradient(surface: Surface, point: np.ndarray, steps: np.ndarray) -> np.ndarray:
    up, down = surface(point + np.vstack([np.diag(steps), -np.diag(steps)])).reshape(2, -1)
    return (up - down) / (2 * steps)


def _derivatives(
    surface: Surface, point: np.ndarray, value: float, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and minus the Hessian, by central differences at d (d + 1) points."""
    d, axes = len(point), np.diag(steps)
    pairs = list(combinations(range(d), 2))
    moves = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    up, down = surface(point + np.vstack([moves, -moves])).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        bends = 2 * value - up - down
        curvature = np.diag(bends[:d])
        for (i, j), bend in zip(pairs, bends[d:], strict=True):
            curvature[i, j] = curvature[j, i] = (bend - bends[i] - bends[j]) / 2
        return (up - down)[:d] / (2 * steps), curvature / np.outer(steps, steps)


def _inverse(curvature: np.ndarray) -> tuple[np.ndarray, bool]:
    """Invert with each eigenvalue made positive, so that a step climbs. Say whether all were."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(curvature)), 1e-30))
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    inverse = (vectors / np.maximum(np.abs(values), 1e-6)) @ vectors.T
    return inverse / np.outer(scale, scale), bool(values.min() > 1e-6)


def _without_flats(curvature: np.ndarray, bounded: np.ndarray) -> np.ndarray:
    """Cut loose the coordinates that are flat but for noise, as one is on its way to a bound."""
    bends = np.abs(np.diag(curvature))
    flat = bounded & (bends < FLAT**-2)
    return np.where(flat | flat[:, None], np.diag(np.maximum(bends, 1e-12)), curvature)


def _climb(
    surface: Surface,
    point: np.ndarray,
    value: float,
    move: np.ndarray,
    tries: Sequence[Sequence[float]] = _LINE_SEARCH,
) -> tuple[np.ndarray, float] | None:
    for lengths in tries:
        candidates = point + np.outer(lengths, move)
        if (values := surface(candidates)).max() > value:
            return candidates[values.argmax()], values.max()
    return None


def _suitable_steps(
    bends: np.ndarray, used: np.ndarray, bounded: np.ndarray, spans: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The differences that suit the curvature along the axes, and whether those used were near."""
    steps = spans / np.sqrt(np.maximum(np.abs(bends), 1e-30))
    steps = np.minimum(steps, np.where(bounded, 2 * spans, 100 * used))
    return steps, bool((np.abs(np.log(steps / used)) < 1.5).all())


def _shortened(move: np.ndarray, bounded: np.ndarray) -> np.ndarray:
    return move / max(1.0, np.abs(move[bounded]).max(initial=0) / _LONGEST_MOVE)


def _updated(covariance: np.ndarray, move: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """The BFGS update, from the fall in the slope over a move."""
    if not move @ fall > 0:
        return covariance
    projection = np.eye(len(move)) - np.outer(move, fall) / (move @ fall)
    return projection @ covariance @ projection.T + np.outer(move, move) / (move @ fall)


def approach(
    surface: Surface, start: np.ndarray, *, bounded: np.ndarray, spans: np.ndarray, watch: Watch
) -> Start:
    """Climb by quasi-Newton steps while they pay, and find each coordinate's scale on the way."""
    point, value, steps = start, surface(start[None])[0], spans / 5
    covariance, last = np.empty(0), None
    for _ in range(MAX_ROUNDS):
        watch(point)
        up, down = surface(point + np.vstack([np.diag(steps), -np.diag(steps)])).reshape(2, -1)
        if (wide := ~(np.maximum(abs(up - value), abs(down - value)) < _TOO_WIDE)).any():
            steps = np.where(wide, steps / 10, steps)
            continue
        slope, bends = (up - down) / (2 * steps), (2 * value - up - down) / steps**2
        steps, trusted = _suitable_steps(bends, steps, bounded, spans)
        if last is None and not trusted:
            continue
        if last is None:
            covariance = np.diag((steps / spans) ** 2)
        else:
            covariance = _updated(covariance, point - last[0], last[1] - slope)
        move, last = covariance @ slope, (point, slope)
        higher = _climb(surface, point, value, _shortened(move, bounded), _BOLD_SEARCH)
        gain = higher[1] - value if higher else 0.0
        point, value = higher or (point, value)
        if gain < _LEAST_GAIN:
            break
    return Start(point, steps)


def find_mode(
    surface: Surface,
    start: np.ndarray,
    *,
    bounded: np.ndarray,
    spans: np.ndarray,
    tolerance: float,
    steps: np.ndarray | None = None,
    watch: Watch = lambda point: None,
) -> Mode:
    """Climb until the next step promises less than `tolerance`.

    `bounded` marks the logs and logits, which have a natural scale. `spans` are the differences in
    conditional standard deviations, and `steps` are the first ones to take, if they are known.
    """
    point, value = start, surface(start[None])[0]
    steps, covariance = spans / 5 if steps is None else steps, np.eye(len(start))
    for _ in range(MAX_ROUNDS):
        watch(point)
        slope, curvature = _derivatives(surface, point, value, steps)
        if not np.isfinite(curvature).all():
            steps = steps / 4
            continue
        covariance, concave = _inverse(curvature)
        if not concave:
            covariance, concave = _inverse(_without_flats(curvature, bounded))
        steps, trusted = _suitable_steps(np.diag(curvature), steps, bounded, spans)
        move = covariance @ slope
        promise = slope @ move / 2
        higher = _climb(surface, point, value, _shortened(move, bounded))
        point, value = higher or (point, value)
        if trusted and (higher is None or promise < tolerance):
            # Wide differences leave a small false slope, which no step can cash in.
            return Mode(point, covariance, steps, bool(concave and promise < max(tolerance, 0.05)))
    return Mode(point, covariance, steps, False)
