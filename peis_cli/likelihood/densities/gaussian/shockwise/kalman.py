"""The recursions of a linear Gaussian model, in loops, so that one compilation serves every size.

The shocks of all periods stand in one list, the start's first, and those that lead to period t are
`bounds[t]` to `bounds[t + 1]`. Zeros in a root or a slope are skipped, so a sparse model costs
about states^2 a period.
"""

from typing import Annotated

import numpy as np

from peis_cli.likelihood.densities.gaussian.projection import Work
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic
from peis_cli.likelihood.dynamics.base import Coefficients, Matrix
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel, subroutine
from peis_cli.vector.linalg import invert_lower, is_positive_definite, raise_eigenvalues, symmetric
from peis_cli.vector.tables import WIDTH, Record, Table

_SLACK = 1e-9  # a negative curvature that is only rounding, in a cloud's units

Triple = tuple[np.ndarray, np.ndarray, np.ndarray]


class Local(Record):
    """What a period adds to the kernel, in the states that are read."""

    kernel: Coefficients
    root: Matrix
    """The cloud's."""
    concave: Real
    """0 if it subtracts curvature, so that the whole kernel has to be checked."""
    curvature: Annotated[np.ndarray, "states", "states"]
    """Room for that check."""


def _in_cloud(C: np.ndarray, root: np.ndarray) -> np.ndarray:
    return symmetric(np.tril(root).T @ C @ np.tril(root))


def _is_concave(C: np.ndarray, root: np.ndarray) -> Real:
    return is_positive_definite(_in_cloud(C, root) + np.diag([_SLACK] * len(C)))


def _shortfall(C: np.ndarray, root: np.ndarray) -> np.ndarray:
    """What would raise the negative eigenvalues of C to zero, in the cloud's units."""
    whiten = invert_lower(np.tril(root))
    return symmetric(whiten.T @ raise_eigenvalues(-_in_cloud(C, root), 0.0) @ whiten)


@formula
def _gather(source: Work, tempering: Real, caution: Real, block: Local) -> None:
    b, C = Quadratic.of(source.live * (tempering * source.terms[0, 1:] + block.kernel))
    C = np.where(_is_concave(C, source.root), C, C + 2 * caution * _shortfall(C, source.root))
    block.kernel, block.root = Quadratic(b, C).coefficients, source.root
    block.concave = _is_concave(C, source.root)


@kernel
def gather(work: Table[Work], tempering: float, caution: float, local: Table[Local]) -> None:
    """Add the regression of log p(y | x) to the stand-in's error, which `local` holds.

    A `caution` of 1 turns negative curvature over, which keeps a step from running along a ridge.
    """
    for k in range(len(work)):
        _gather(work[k], tempering, caution, local[k])


@formula
def _needs_check(period: Local) -> Real:
    return period.concave == 0


@formula
def _passes(period: Local) -> Real:
    return _is_concave(period.curvature, period.root)


@formula
def _find_shortfall(period: Local) -> None:
    period.curvature = _shortfall(period.curvature, period.root)


@subroutine
def _add_multiple(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    if factor != 0:
        for j in range(len(target)):
            target[j] += factor * source[j]


@subroutine
def _combine_rows(out: np.ndarray, weights: np.ndarray, matrix: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(len(weights)):
        _add_multiple(out, weights[i], matrix[i])


@subroutine
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@subroutine
def _joseph(M: np.ndarray, a: np.ndarray, b: np.ndarray, Mb: np.ndarray, scale: float) -> None:
    """Replace M by (I - ab') M (I - ba') + scale aa', and spoil Mb.

    In this form of Joseph's, the second factor removes what the first lost to cancellation.
    """
    for i in range(len(a)):
        _add_multiple(M[i], -Mb[i], a)
    _combine_rows(Mb, b, M)
    _add_multiple(Mb, -scale, a)
    for i in range(len(a)):
        _add_multiple(M[i], -a[i], Mb)


@subroutine
def _sandwich(out: np.ndarray, A: np.ndarray, M: np.ndarray, spare: np.ndarray) -> None:
    """Set `out` to A M A', which is then exactly symmetric."""
    for i in range(len(A)):
        _combine_rows(out[i], A[i], M)
        for j in range(len(A)):
            spare[j, i] = out[i, j]
    for i in range(len(A)):
        _combine_rows(out[i], A[i], spare)
        for j in range(i):
            out[j, i] = out[i, j]


@subroutine
def _eliminate_unread(C: np.ndarray, read: np.ndarray) -> None:
    """Leave in the read rows and columns their Schur complement, which is concave if C is."""
    for j in range(len(C)):
        unread = C[j, j] > 0
        for i in read:
            unread &= i != j
        for i in range(len(C) if unread else 0):
            if i != j:
                _add_multiple(C[i], -C[i, j] / C[j, j], C[j])
                C[i, j] = 0.0


@kernel
def backward(
    linear: Triple,
    shocks: tuple[np.ndarray, np.ndarray, int],
    local: Table[Local],
    parts: Triple,
    tilts: Triple,
    log_chi: np.ndarray,
    sharpness: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Set the tilts of all shocks, and each period's log chi given its own shocks.

    The kernels are kept concave, so they can tilt a shock of any size.
    """
    (centres, means, slopes), (columns, bounds, own) = linear, shocks
    (read, added, curvature), (offsets, gains, sds) = parts, tilts
    C, later, spare, b, pull = scratch[0], scratch[1], scratch[2], scratch[3, 0], scratch[4, 0]
    m, k = len(b), len(read)
    for t in range(len(centres) - 1, -1, -1):
        # Back through the stand-in. After the last period, `later` and b are zero.
        for i in range(m):
            pull[i] = b[i]
        for i in range(m if t + 1 < len(centres) else 0):
            _add_multiple(pull, centres[t + 1, i] - means[t, i], later[i])
        _combine_rows(b, pull, slopes[t])
        _sandwich(C, slopes[t].T, later, spare)
        period, room, at = entry(local, t), curvature[t // WIDTH, :, :, t % WIDTH], k
        for i in range(k):
            b[read[i]] += added[t, i]
            for j in range(i + 1):
                room[i, j] = room[j, i] = added[t, at]
                at += 1
        for i in range(k * k):
            C[read[i // k], read[i % k]] += room[i // k, i % k]
        if _needs_check(period):
            for i in range(m * m):
                spare[i // m, i % m] = C[i // m, i % m]
            _eliminate_unread(spare, read)
            for i in range(k * k):
                room[i // k, i % k] = spare[read[i // k], read[i % k]]
            if not _passes(period):
                _find_shortfall(period)
                for i in range(k * k):
                    C[read[i // k], read[i % k]] += room[i // k, i % k]
        sharpness[t] = 0.0
        for i in range(m):
            sharpness[t] += C[i, i] * centres[t, i] ** 2
        # Integrate the shocks out, the last to be drawn first.
        for s in range(bounds[t + 1] - 1, bounds[t] - 2, -1):
            if s == bounds[t] + own - 1:
                at = m
                for i in range(m):
                    log_chi[t, i] = b[i]
                    for j in range(i + 1):
                        log_chi[t, at + j] = C[i, j]
                    at += i + 1
            if s >= bounds[t]:
                column, gain = columns[s], gains[s]
                _combine_rows(pull, column, C)
                variance = 1 / max(1 + _dot(column, pull), 0.5)
                for i in range(m):
                    gain[i] = variance * pull[i]
                offsets[s], sds[s] = variance * _dot(column, b), variance**0.5
                _add_multiple(b, -offsets[s], pull)
                _add_multiple(b, offsets[s] - _dot(column, b), gain)
                _joseph(C, gain, column, pull, 1.0)
        C, later = later, C


@kernel
def forward(
    linear: Triple,
    shocks: tuple[np.ndarray, np.ndarray, int],
    tilts: Triple,
    shifts: np.ndarray,
    covariances: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Set each x_t's mean less its centre, and its covariance. The first come in as the start's."""
    (centres, means, slopes), (columns, bounds, _), (offsets, gains, sds) = linear, shocks, tilts
    spare, product = scratch[0], scratch[1, 0]
    for t in range(len(centres)):
        shift, covariance = shifts[t], covariances[t]
        if t > 0:
            for i in range(len(shift)):
                shift[i] = (means[t - 1, i] - centres[t, i]) + _dot(slopes[t - 1, i], shifts[t - 1])
            _sandwich(covariance, slopes[t - 1], covariances[t - 1], spare)
        for s in range(bounds[t], bounds[t + 1]):
            _add_multiple(shift, offsets[s] - _dot(gains[s], shift), columns[s])
            _combine_rows(product, gains[s], covariance)
            _joseph(covariance, columns[s], gains[s], product, sds[s] ** 2)
