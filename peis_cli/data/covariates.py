"""A model's covariates, lags and exposure, set beside the y of the same period."""

import numpy as np

from peis_cli.data.doubts import warn
from peis_cli.data.layout.values import suspected_codes
from peis_cli.data.raw import RawSeries
from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.covariates.regression import Predictor
from peis_cli.models.covariates.rows import observations
from peis_cli.models.observations import Observations


def align(
    raw: RawSeries, y: np.ndarray, rows: np.ndarray, model: type[Model]
) -> tuple[Observations, slice]:
    """The data with their covariates, and which periods of y they keep.

    Each y ends on that row of `raw`. The rows after the last observed one are the future.
    """
    design = model._design
    last = np.flatnonzero(~np.isnan(raw.y).all(axis=1))[-1]
    end = int(np.searchsorted(rows, last, side="right"))
    given = raw.covariates_of(design.columns)
    given = np.vstack([given[rows[:end]], given[rows[end - 1] + 1 :]])
    for name, column in zip(design.columns, given[:end].T, strict=True):
        _check_column(raw, name, column, y[:end], rows)
    if design.exposure is not None:
        _check_exposure(raw, design.exposure, given[:, -1], y[:end, 0], rows)
    data, kept = observations(model, y[:end], given), slice(design.lags, end)
    _account_for_losses(raw, data, y[kept], rows[kept], model)
    for each in Predictor.all_of(model, data.y, data.z):
        if clause := each.redundancy(each.names, intercept=True):
            warn(f"{raw.source}: {clause}, so its coefficient cannot be told from the others.")
    return data, kept


def _check_column(
    raw: RawSeries, name: str, column: np.ndarray, y: np.ndarray, rows: np.ndarray
) -> None:
    if np.isnan(column[~np.isnan(y).all(axis=1)]).all():
        raise InputError(f"{raw.source}: {name} has no values where y has. Leave it out.")
    if (coded := np.flatnonzero(suspected_codes(column))).size:
        warn(raw.suspected_code(name, column[coded[0]], rows[coded]))


def _check_exposure(
    raw: RawSeries, name: str, exposure: np.ndarray, y: np.ndarray, rows: np.ndarray
) -> None:
    now, later = exposure[: len(y)], exposure[len(y) :]
    if (bad := np.flatnonzero((now < 0) | ((now == 0) & (y > 0)))).size:
        raise InputError(
            f"{raw.place(rows[bad[0]])}: the exposure {name} is {now[bad[0]]:g}, but it multiplies "
            "the count's mean, so it must be above zero. Give it as it is, and not as its log."
        )
    if (later < 0).any():
        raise InputError(f"{raw.source}: the exposure {name} is negative in a future row. Mend it.")


def _account_for_losses(
    raw: RawSeries, data: Observations, y: np.ndarray, rows: np.ndarray, model: type[Model]
) -> None:
    """Warn of the observed periods that count as missing for want of a covariate."""
    names = model._design.names
    lacking = np.isnan(data.z) & ~np.isnan(y).all(axis=1, keepdims=True)
    absent = ", ".join(dict.fromkeys(np.array(names)[lacking.any(axis=0)]))
    if not data.observed_periods:
        raise InputError(
            f"{raw.source}: no period has both y and all of {', '.join(names)}. Leave some out."
        )
    if (lost := np.flatnonzero(lacking.any(axis=1))).size:
        shown = raw.first_few(rows[lost])
        periods = "1 period lacks" if lost.size == 1 else f"{lost.size:,} periods lack"
        warn(f"{raw.source}: {periods} a covariate ({absent}), so y counts as missing: {shown}.")
