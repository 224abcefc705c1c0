"""The maximum of a smooth function by Newton's method.

SciPy's optimisers ask for one value at a time. Here a round's differences are one batch, which the
pool shares out, and the last round's Hessian is the answer's covariance.
"""

from collections.abc import Callable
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


class Mode(NamedTuple):
    point: np.ndarray
    covariance: np.ndarray
    """Minus the inverse Hessian, made positive definite if it was not."""
    steps: np.ndarray
    """The differences that suit each coordinate here."""
    converged: bool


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
    surface: Surface, point: np.ndarray, value: float, move: np.ndarray
) -> tuple[np.ndarray, float] | None:
    for lengths in _LINE_SEARCH:
        candidates = point + np.outer(lengths, move)
        if (values := surface(candidates)).max() > value:
            return candidates[values.argmax()], values.max()
    return None


def find_mode(
    surface: Surface,
    start: np.ndarray,
    *,
    bounded: np.ndarray,
    spans: np.ndarray,
    tolerance: float,
    watch: Callable[[int, np.ndarray], None] = lambda done, point: None,
) -> Mode:
    """Climb until the next step promises less than `tolerance`.

    `bounded` marks the logs and logits, which have a natural scale. `spans` are the differences in
    conditional standard deviations. `watch` sees each round's point, and may raise.
    """
    point, value = start, surface(start[None])[0]
    steps, covariance = spans / 5, np.eye(len(start))
    for done in range(MAX_ROUNDS):
        watch(done, point)
        slope, curvature = _derivatives(surface, point, value, steps)
        if not np.isfinite(curvature).all():
            steps = steps / 4
            continue
        covariance, concave = _inverse(curvature)
        if not concave:
            covariance, concave = _inverse(_without_flats(curvature, bounded))
        used, steps = steps, spans / np.sqrt(np.maximum(np.abs(np.diag(curvature)), 1e-30))
        steps = np.minimum(steps, np.where(bounded, 2 * spans, 100 * used))
        trusted = bool((np.abs(np.log(steps / used)) < 1.5).all())
        move = covariance @ slope
        promise = slope @ move / 2
        move /= max(1.0, np.abs(move[bounded]).max(initial=0) / _LONGEST_MOVE)
        higher = _climb(surface, point, value, move)
        point, value = higher or (point, value)
        if trusted and (higher is None or promise < tolerance):
            # Wide differences leave a small false slope, which no step can cash in.
            return Mode(point, covariance, steps, bool(concave and promise < max(tolerance, 0.05)))
    return Mode(point, covariance, steps, False)
