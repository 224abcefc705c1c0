"""What a fit keeps from round to round, and one round of its recursions."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from peis_cli.likelihood.densities.base import BeyondPrecision, Densities
from peis_cli.likelihood.densities.gaussian.nodes import hermite_nodes
from peis_cli.likelihood.densities.gaussian.projection import new_work_table
from peis_cli.likelihood.densities.gaussian.quadratic import SHARPEST
from peis_cli.likelihood.densities.gaussian.shockwise import kalman
from peis_cli.likelihood.densities.gaussian.shockwise.density import (
    Shockwise,
    ShockwisePeriod,
    Tilts,
    split_shocks,
)
from peis_cli.likelihood.densities.gaussian.shockwise.linearisation import (
    Transition,
    inexact_rows,
    linearise,
)
from peis_cli.likelihood.dynamics.base import Dynamics, coefficient_count
from peis_cli.likelihood.dynamics.covariance import Covariance
from peis_cli.models.covariances import moving_root
from peis_cli.vector.tables import read, write

_NEAR, _LEAP = 1.0, 12.0  # standard deviations from a cloud to its marginal
_CAUTIONS, _MOST_LEAPS = (1.0, 0.4, 0.15, 0.0), 6


@dataclass(frozen=True, kw_only=True)
class _Observed(Dynamics):
    """The states that are read, as a small model whose clouds the quadrature fit can move."""

    places: tuple[int, ...]
    whole: int

    def log_measurement(self, data: np.ndarray, x: np.ndarray) -> np.ndarray:
        state = np.zeros(self.whole, dtype=object)
        state[list(self.places)] = x
        return super().log_measurement(data, state)

    def transition_mean(self, data: np.ndarray, x: np.ndarray) -> np.ndarray:
        return x


@np.errstate(all="ignore")
def _first_widths(problem: Densities) -> np.ndarray:
    """Each state's first cloud is as wide as its shock, or narrow if it has none."""
    dynamics, root = problem.dynamics, problem.dynamics.fixed_root
    assert dynamics.start_root
    if root is None:
        y, z = (np.nan_to_num(rows[0], nan=1) for rows in (problem.data.y, problem.data.z))
        root = moving_root(dynamics.model, y, dynamics.start_mean.copy(), z)
    shock, start = (
        np.linalg.norm(f.astype(float), axis=1) for f in (root, dynamics.start_root.value)
    )
    narrow = 0.1 * np.where(start > 0, np.minimum(start, 1), 1) + 1e-6 * abs(dynamics.start_mean)
    return np.where(shock > 0, shock, narrow)


class ShockwiseRounds:
    """`work` has the clouds of the states that are read. The rest is in arrays, a row a period."""

    def __init__(self, problem: Densities) -> None:
        self._problem, dynamics, n = problem, problem.dynamics, len(problem.data)
        assert dynamics.form and dynamics.start_root
        self._read, start = np.array(dynamics.form.read), dynamics.start_root.value.T
        self._start_mean, self._start = dynamics.start_mean, start
        self._widths = _first_widths(problem)[self._read]
        self.work = new_work_table(Densities(self.clouds_of(dynamics), problem.data, problem.name))
        m, k, rank = dynamics.states, len(self._read), dynamics.rank
        self._inexact = bool(inexact_rows(dynamics))
        self._steps = problem.new_periods(
            Transition,
            read=k,
            inexact=m * self._inexact,
            unread=m * (m > k and bool(dynamics.form.on_state)),
            coefficients=coefficient_count(m) * self._inexact,
            local=coefficient_count(k),
        )
        self._local = kalman.Local.table(n + 1, states=k, coefficients=coefficient_count(k))
        own, shared = split_shocks(dynamics)
        self._order, self._own = own + shared, len(own)
        self._bounds = np.append(0, len(start) + rank * np.arange(n))
        self._columns = np.zeros((self._bounds[-1], m))
        self._columns[: len(start)] = start
        count = len(self._columns)
        self._tilts = Tilts(np.zeros(count), np.zeros((count, m)), np.ones(count))
        self._log_chi, self._sharpness = np.zeros((n + 1, coefficient_count(m))), np.zeros(n)
        self._centres, self._covariances = np.zeros((n, m)), np.zeros((n, m, m))
        self._means = np.zeros((n, m))

    def restart(self) -> None:
        """Forget every earlier round."""
        self._means[:] = self._start_mean
        self._log_chi[:] = self._covariances[:] = 0
        self._level = self._leaps = 0

    def clouds_of(self, dynamics: Dynamics) -> Dynamics:
        """What moves the clouds and regresses log p(y | x) on them."""
        known = dynamics.model, dynamics.gaps, False, True, dynamics.fingerprint, dynamics.shocks
        start = (self._start[:, self._read] ** 2).sum(axis=0)
        return _Observed(
            *known,
            start_mean=dynamics.start_mean[self._read],
            shock=Covariance.of(self._widths**2),
            wide=Covariance.of(self._widths**2 + start),
            places=tuple(self._read.tolist()),
            whole=dynamics.states,
        )

    def _read_covariances(self, floor: float) -> np.ndarray:
        """A cloud needs some width even where the state has none, or no regression is possible."""
        covariances = self._covariances[:, self._read[:, None], self._read]
        variances = np.einsum("tii->ti", covariances)
        variances[:] = np.where(variances > 0, variances * (1 + floor), (1e-3 * self._widths) ** 2)
        return covariances

    def _describe_clouds(self, centres: np.ndarray, floor: float) -> None:
        """Give the steps what their regressions need, and move the unread centres with the read."""
        steps, n, m, cross = self._steps, *centres.shape, self._covariances[:, self._read]
        lean = np.linalg.solve(self._read_covariances(floor), cross).swapaxes(1, 2)
        lean[:, self._read] = 0
        centres += np.einsum("tij,tj->ti", lean, (centres - self._means)[:, self._read])
        steps["cloud_root"] = self.work["root"]
        write(steps, "lean", lean)
        write(steps, "next_centre", np.vstack([self._centres[1:], centres[-1:]]))
        write(steps, "next_log_chi", self._log_chi[1:])
        if steps["unread_spread"].size:
            unread, C = self._covariances - lean @ cross, np.zeros((n, m, m))
            unread[:, self._read] = 0
            rows, columns = np.tril_indices(m)
            C[:, rows, columns] = C[:, columns, rows] = self._log_chi[1:, m:]
            through = C @ read(steps, "slope")[:n]
            write(steps, "unread_spread", through @ unread @ through.swapaxes(1, 2))

    def _set_columns(self, dynamics: Dynamics) -> None:
        columns = self._columns[self._bounds[1] :].reshape(-1, dynamics.rank, dynamics.states)
        if dynamics.fixed_root is not None:
            columns[:] = dynamics.fixed_root.T[self._order].astype(float)
            return
        assert dynamics.form
        shocks = [
            self._order.index(dynamics.form.columns.index(j)) for _, j in dynamics.form.entries
        ]
        rows = [i for i, _ in dynamics.form.entries]
        columns[:, shocks, rows] = read(self._steps, "root")[: len(columns)]

    def _recur(self, linear: kalman.Triple, tempering: float, floor: float) -> float:
        """Run both recursions. Return how far any cloud is from its new marginal, in its sds."""
        centres, local, (n, m) = linear[0], self._local, self._means.shape
        shocks, scratch = (self._columns, self._bounds, self._own), np.zeros((5, m, m))
        local["kernel"] = self._steps["error"]
        kalman.gather(self.work, tempering, _CAUTIONS[self._level], local)
        added = np.ascontiguousarray(read(local, "kernel"))
        parts, tilts = (self._read, added, local["curvature"]), self._tilts[:]
        outputs = tilts, self._log_chi, self._sharpness
        kalman.backward(linear, shocks, local, parts, *outputs, scratch)
        shifts = np.zeros((n, m))
        shifts[0], self._covariances[0] = self._start_mean - centres[0], 0
        kalman.forward(linear, shocks, tilts, shifts, self._covariances, scratch)
        self._centres, self._means = centres, centres + shifts
        write(self.work, "mean", self._means[:, self._read])
        write(self.work, "covariance", covariances := self._read_covariances(floor))
        return np.sqrt(shifts[:, self._read] ** 2 / np.einsum("tii->ti", covariances)).max()

    @np.errstate(all="ignore")
    def sweep(self, dynamics: Dynamics, tempering: float, convex: bool, tolerance: float) -> bool:
        """Set every kernel and then every marginal. Return whether all could be set.

        The steps begin cautious, and come closer to Newton's whenever the clouds are near their
        marginals. One that leaps is taken again with more caution. If `convex`, all are cautious.
        """
        steps, n = self._steps, len(self._means)
        centres, floor = self._means.copy(), max(1e-11, 1e-15 / tolerance)
        centres[:, self._read] = read(self.work, "centre")[:n]
        if self._inexact:
            self._describe_clouds(centres, floor)
        write(steps, "centre", centres)
        linearise(dynamics, steps, hermite_nodes(len(self._read)))
        self._set_columns(dynamics)
        means, slopes = (np.ascontiguousarray(read(steps, name)) for name in ("mean", "slope"))
        slopes[n - 1] = 0  # nothing follows the last period, whose transition may not be defined
        recur = partial(self._recur, (centres, means, slopes), tempering, floor)
        while not (distance := recur()) < _LEAP and self._level:
            self._level, self._leaps = self._level - 1, self._leaps + 1
        if distance < _NEAR and not convex and self._leaps < _MOST_LEAPS:
            self._level = min(self._level + 1, len(_CAUTIONS) - 1)
        return bool(np.isfinite(distance) and not read(steps, "failed")[: n - 1].any())

    def density(self, converged: bool) -> Shockwise:
        dynamics, n, starts = self._problem.dynamics, len(self._centres), self._bounds[1]
        if (self._sharpness > SHARPEST).any():
            raise BeyondPrecision
        periods = self._problem.new_periods(ShockwisePeriod, shared=dynamics.rank - self._own)
        write(periods, "centre", self._centres)
        write(periods, "log_chi", self._log_chi)
        for name, field in self._tilts._asdict().items():
            rows = np.ones((n, dynamics.rank, *field.shape[1:]))
            rows[1:] = field[starts:].reshape(rows[1:].shape)
            write(periods, name, rows[:, self._own :])
        periods["log_scale"] = np.log(periods["sd"]).sum(axis=1)
        start = Tilts(*(field[:starts] for field in self._tilts))
        return Shockwise(dynamics, n, periods, converged, start=start)
