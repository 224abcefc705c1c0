"""What inference needs to know of a model's coefficients, whatever units the covariates are in.

Each vector of coefficients makes a `Predictor`, an intercept plus a weighted sum of covariates.
Priors, starting values and the search's coordinates are all set for its standardised covariates,
so a volume in shares or in billions, or a trend in years since 0 or since 1990, fits alike.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from peis_cli.models.base import Model, Real
from peis_cli.models.calls import method
from peis_cli.models.declarations import CoefficientVector, Parameter, parameter

_PRIOR_SD = 2.5  # of a standardised coefficient, as in Gelman, Hill and Vehtari (2020, section 9.5)
_LEVEL_SD = 10.0  # of an intercept on a log scale
_COLLINEAR = 1e-7  # the share of a column's length that the others must leave unexplained


def mean(of: str = "y") -> Real:
    """Declare a built-in model's optional mean."""
    return parameter(optional=True, meaning=f"mean of {of}")


def slopes(of: str, intercept: str, suffix: str = "", series: int = 0) -> Real:
    """Declare a built-in model's coefficients in its "mean", "log mean" or "log variance"."""
    where = f"the {of}" + f" of series {series + 1}" * bool(suffix)
    each = Parameter(-math.inf, math.inf, None, False, f"effect of a covariate on {where}")
    return CoefficientVector(each, of, suffix, intercept, series)


@dataclass(frozen=True)
class Predictor:
    """A vector of coefficients, with its covariates in the periods that were observed."""

    vector: CoefficientVector
    names: list[str]
    labels: tuple[str, ...]
    """The covariates' own names."""
    seen: np.ndarray
    columns: np.ndarray
    unit: float
    """A large change of the predictor: y's standard deviation in a mean, and 1 on a log scale."""

    @classmethod
    def all_of(cls, model: type[Model], y: np.ndarray, z: np.ndarray) -> Iterator[Self]:
        for key, vector in model._coefficients.items():
            own = y if vector.intercept is None else y[:, [vector.series]]
            seen, place = ~np.isnan(own).all(axis=1), vector.place(model._design)
            if seen.any():
                unit = float(_spread(own[seen])[0]) if vector.of == "mean" else 1.0
                names, labels = vector.names(key, model._design), model._design.names[place]
                yield cls(vector, names, labels, seen, z[seen, place], unit)

    def terms(self, among: Collection[str]) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Those of its parameters, the intercept first, with standardised columns for them.

        The last result is the matrix that takes those columns' coefficients to the parameters.
        """
        kept = [i for i, name in enumerate(self.names) if name in among]
        names, columns = [self.names[i] for i in kept], self.columns[:, kept]
        if (intercept := self.vector.intercept) is None or intercept not in among:
            basis = np.diag(1 / _size(columns))
            return names, columns @ basis, basis
        centre, spread = columns.mean(axis=0), _spread(columns)
        basis = np.diag([1, *1 / spread])
        basis[0, 1:] = -centre / spread
        return [intercept, *names], np.insert((columns - centre) / spread, 0, 1, axis=1), basis

    def at(self, values: Mapping[str, float]) -> np.ndarray:
        """Its value in each observed period. An absent parameter counts as zero."""
        beta = [values.get(name, 0.0) for name in self.names]
        return values.get(self.vector.intercept or "", 0.0) + self.columns @ beta

    def least_squares(self, target: np.ndarray, free: Collection[str]) -> dict[str, float]:
        names, columns, basis = self.terms(free)
        usable = np.isfinite(target)
        fitted = basis @ np.linalg.lstsq(columns[usable], target[usable])[0] if names else []
        return dict(zip(names, map(float, fitted), strict=True))

    def redundancy(self, free: Collection[str], intercept: bool) -> str | None:
        """A clause that names the first covariate which adds nothing to those before it."""
        before = np.ones((len(self.columns), int(intercept)))
        labels = ["a constant"] * intercept
        for name, label, column in zip(self.names, self.labels, self.columns.T, strict=True):
            if name not in free:
                continue
            if np.ptp(column) == 0 and (intercept or not column.any()):
                return f"the covariate {label} is constant at {column[0]:g} where y is observed"
            column = column - intercept * column.mean()
            column = column / _size(column)
            weights = np.linalg.lstsq(before, column)[0]
            if np.std(column - before @ weights) < _COLLINEAR and labels:
                others = [each for each, w in zip(labels, weights, strict=True) if abs(w) > 1e-6]
                if others and abs(np.mean(column - before @ weights)) < _COLLINEAR:
                    return f"the covariate {label} is collinear with {', '.join(others)}"
            before, labels = np.column_stack([before, column]), [*labels, label]
        return None


def _size(columns: np.ndarray) -> np.ndarray:
    """Each column's root mean square, or 1 if it is all zeros."""
    size = np.hypot.reduce(abs(columns), axis=0) / len(columns) ** 0.5
    return np.where(size > 0, size, 1.0)


def _spread(columns: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, or its size if it is constant."""
    return np.where(
        np.ptp(columns, axis=0) > 0, _size(columns - columns.mean(axis=0)), _size(columns)
    )


def default_priors(model: type[Model], y: np.ndarray, z: np.ndarray) -> dict[str, str]:
    """The model's own, and for a built-in model's predictors normal ones that suit the data."""
    priors = dict(method(model, "default_priors")(y, z))
    for each in Predictor.all_of(model, y, z):
        if (intercept := each.vector.intercept) is None:
            continue
        sds = _PRIOR_SD * each.unit / _spread(each.columns)
        priors |= {name: f"normal(0,{sd:.3g})" for name, sd in zip(each.names, sds, strict=True)}
        # The intercept must have room to make up for covariates that are far from zero.
        room = [*sds * each.columns.mean(axis=0)]
        if model._design.exposure is not None:
            room.append(np.log(z[each.seen, -1]).mean())
        if each.vector.of == "mean":
            own = _PRIOR_SD * float(_size(y[each.seen, each.vector.series]))
            priors[intercept] = f"normal(0,{math.hypot(own, *room):.3g})"
        elif room:
            priors[intercept] = f"normal(0,{math.hypot(_LEVEL_SD, *room):.3g})"
    return priors


@np.errstate(all="ignore")
def starting_values(
    model: type[Model],
    y: np.ndarray,
    z: np.ndarray,
    fixed: Mapping[str, float],
    free: Sequence[str],
) -> dict[str, float]:
    """Least squares for a built-in model's coefficients, and its own guess from what they leave."""
    rest = y.copy()
    found: dict[str, float] = {}
    for each in Predictor.all_of(model, y, z):
        of, place = each.vector.of, (each.seen, each.vector.series)
        if of == "mean":
            found |= each.least_squares(rest[place] - each.at(fixed), free)
            rest[place] -= each.at({**fixed, **found})
        elif of == "log mean":
            exposure = 1 if model._design.exposure is None else z[each.seen, -1]
            found |= each.least_squares(np.log((y[place] + 0.5) / exposure) - each.at(fixed), free)
        elif of == "log variance" and each.names:
            level = each.vector.intercept or ""  # which the model guesses better, by a median
            found |= each.least_squares(2 * np.log(abs(rest[place])) - each.at(fixed), free)
            found.pop(level, None)
            rest[place] *= np.exp(-0.5 * each.at({**fixed, **found, level: 0}))
    return method(model, "guess")(rest, z) | found


def standard_basis(
    model: type[Model], y: np.ndarray, z: np.ndarray, names: Sequence[str], movable: Collection[str]
) -> np.ndarray | None:
    """The matrix from standardised coefficients to the parameters `names`, unless it is I."""
    basis = np.eye(len(names))
    for each in Predictor.all_of(model, y, z):
        own, _, block = each.terms(movable)
        places = [names.index(name) for name in own]
        basis[np.ix_(places, places)] = each.unit * block
    return None if (basis == np.eye(len(names))).all() else basis
