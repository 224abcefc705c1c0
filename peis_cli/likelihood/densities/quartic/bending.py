"""A standard normal that is tilted by exp(P(z)), for a small polynomial P.

P is given by its coefficients a in the products of Hermite polynomials He. The map z + F(z) takes
normal draws to the tilted law if z'F - div F = P, to first order. As (z - d/dz) He_k = He_{k+1},
a triangular F does that: each term of P goes, one degree lower, to the last variable that it has.
What this leaves over is quadratic in a, and is added to P before F is formed.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.quartic.polynomial import (
    Polynomial,
    Powers,
    all_powers,
    hermite_values,
    raised,
)
from peis_cli.vector.arithmetic import Real, larger, smaller
from peis_cli.vector.elementary import ordinary_log

NEAREST_EDGE, _FURTHEST_EDGE = 3.0, 6.5  # in standard deviations
_SHRINKING = 0.1  # keeps size / (1 + it size^8) below 0.92, and so every slope above 0.08


class Orders(NamedTuple):
    """How far the series go."""

    fit: int
    """The degree of the polynomial that is fitted."""
    map: int
    """The degree of the terms that the map allows for."""
    pairs: int
    """The largest sum of two terms' degrees whose product it allows for."""
    recentres: bool
    """Whether the linear terms, which are the largest, are taken out first."""


_ORDERS = (
    Orders(7, 4, 6, True),
    Orders(6, 4, 6, True),
    Orders(4, 4, 5, False),
    Orders(4, 3, 4, False),
)


def orders(states: int) -> Orders:
    """With few states, more terms cost little."""
    return _ORDERS[states - 1]


def _first_order_map(tilt: Polynomial, variables: int) -> list[Polynomial]:
    """Each element of F, in Hermite polynomials."""
    elements = [Polynomial() for _ in range(variables)]
    for powers, value in tilt.items():
        if any(powers):
            last = np.flatnonzero(powers)[-1]
            elements[last][raised(powers, last, -1)] = value
    return elements


@cache
def _left_over(one: Powers, other: Powers) -> Polynomial:
    """The part of grad P . F - |F|^2 / 2 - sum (dF_i / dz_i)^2 / 2 from a term in each factor."""
    first, second = Polynomial({one: 1}), Polynomial({other: 1})
    maps = zip(*(_first_order_map(term, len(one)) for term in (first, second)), strict=True)
    total = Polynomial()
    for i, (f, g) in enumerate(maps):
        f, g = f.blurred(-1), g.blurred(-1)
        total += (first.blurred(-1).derivative(i) + f.times(-0.5)) * g
        total += f.derivative(i).times(-0.5) * g.derivative(i)
    return total.blurred()


def _second_order(tilt: Polynomial, order: Orders) -> Polynomial:
    """What the first-order map leaves over. Its constant is that order's part in log E exp(P)."""
    terms = []
    for one, other in itertools.combinations_with_replacement(filter(any, tilt), 2):
        wanted = sum(one) + sum(other) <= order.pairs
        if wanted or (one == other and 2 * sum(one) <= order.pairs + 1):
            factors = _left_over(one, other) + _left_over(other, one).times(one != other)
            kept = [(p, c) for p, c in factors.items() if c and sum(p) <= wanted * order.map]
            product = tilt[one] * tilt[other] if kept else 0
            terms += [(powers, factor * product) for powers, factor in kept]
    return Polynomial.total(terms)


def _recentred(tilt: Polynomial, variables: int) -> tuple[np.ndarray, Polynomial]:
    """A shift of z by about the linear terms, and the tilt that is left. This step is exact."""
    origin, *units = all_powers(variables, 1)
    shift = np.array([tilt[unit] / (1 + tilt[unit] ** 4) for unit in reversed(units)])
    normal = Polynomial(
        zip([*reversed(units), origin], [*-shift, -0.5 * shift @ shift], strict=True)
    )
    return shift, tilt.shifted(shift) + normal


class Bending:
    """The map for one tilt, shrunk smoothly toward none as the tilt grows too large for it.

    Beyond the `edge` it runs on in a straight line. There each Hermite polynomial in a slope of F
    is at its largest, which bounds the slopes by one `size`.
    """

    def __init__(self, tilt: Polynomial, variables: int, edge: Real) -> None:
        self._order, self._edge, origin = orders(variables), edge, (0,) * variables
        tilt = tilt.only(lambda powers: sum(powers) <= self._order.map)
        self._shift = np.zeros(variables, int)
        if self._order.recentres:
            self._shift, tilt = _recentred(tilt, variables)
        extra = _second_order(tilt, self._order)
        self._map = _first_order_map(tilt + extra, variables)
        self._slopes = [element.derivative(i) for i, element in enumerate(self._map)]
        largest = hermite_values(np.array([edge] * variables), self._order.map - 2)
        size = sum(largest[p] * abs(value) for slope in self._slopes for p, value in slope.items())
        self.size = size + 0.5 * sum(abs(element[origin]) for element in self._map)
        self._share = 1 / (1 + _SHRINKING * self.size**8)
        self.log_mean = tilt[origin] + self._share * extra[origin]
        """log E exp(P)."""

    def __call__(self, z: np.ndarray) -> tuple[np.ndarray, Real]:
        """The bent draw, and the log of the map's Jacobian."""
        held = np.array([within(value, self._edge) for value in z])
        values = hermite_values(held, self._order.map - 1)
        moves, slopes = (
            np.array([sum(c * values[p] for p, c in each.items()) for each in series])
            for series in (self._map, self._slopes)
        )
        bent = z + self._shift + self._share * (moves + slopes * (z - held))
        return bent, ordinary_log(np.prod(1 + self._share * slopes))


def edge_for(size: Real) -> Real:
    """A gentle map can bend far out, and then no rare draw has a weight unlike the others'."""
    return NEAREST_EDGE + (_FURTHEST_EDGE - NEAREST_EDGE) / (1 + (4 * size) ** 4)


def within(value: Real, limit: Real) -> Real:
    """The value held between -limit and limit, even if it is not a number."""
    return larger(smaller(value, limit), -limit)
