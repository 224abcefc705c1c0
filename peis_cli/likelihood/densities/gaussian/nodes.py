"""Gauss-Hermite nodes, and the fixed matrix that regresses values at them on a quadratic."""

import itertools
from functools import cache
from typing import Annotated

import numpy as np

from peis_cli.likelihood.densities.gaussian.projection import regressors
from peis_cli.likelihood.dynamics.base import State
from peis_cli.vector.tables import WIDTH, Record, Table


class Node(Record):
    u: State
    projection: Annotated[np.ndarray, "regressors"]
    """The node's weight in each coefficient of the regression."""


def product_rule(states: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss-Hermite nodes of a standard normal vector, a row each, and their weights."""
    points, weights = np.polynomial.hermite_e.hermegauss(order)
    weight = np.prod(list(itertools.product(weights / weights.sum(), repeat=states)), axis=1)
    return np.array(list(itertools.product(points, repeat=states))), weight


@cache
def hermite_nodes(states: int) -> Table[Node]:
    """A block for each node, since the lanes hold periods."""
    u, weight = product_rule(states, 5 if states == 1 else 3)
    design = regressors(u.T)
    nodes = Node.table(len(u) * WIDTH, states=states, regressors=len(design))
    nodes["u"] = u[..., None]
    nodes["projection"] = np.linalg.solve(design * weight @ design.T, design * weight).T[..., None]
    return nodes
