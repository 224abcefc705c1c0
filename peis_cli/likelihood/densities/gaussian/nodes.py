"""Gauss-Hermite nodes, and the fixed matrix that regresses values at them on a quadratic."""

import itertools
from functools import cache
from typing import Annotated

import numpy as np

from peis_cli.likelihood.densities.gaussian.projection import regressors
from peis_cli.likelihood.dynamics.base import State
from peis_cli.vector.tables import WIDTH, Record, Table, write


class Node(Record):
    u: State
    projection: Annotated[np.ndarray, "regressors"]
    """The node's weight in each coefficient of the regression."""


def product_rule(states: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss-Hermite nodes of a standard normal vector, a row each, and their weights."""
    points, weights = np.polynomial.hermite_e.hermegauss(order)
    weight = np.prod(list(itertools.product(weights / weights.sum(), repeat=states)), axis=1)
    return np.array(list(itertools.product(points, repeat=states))), weight


def node_table(u: np.ndarray, projection: np.ndarray) -> Table[Node]:
    """An entry for each row of the two. The spare entries have no weight."""
    nodes = Node.table(len(u), states=u.shape[1], regressors=projection.shape[1])
    write(nodes, "u", u)
    write(nodes, "projection", np.pad(projection, [(0, -len(u) % WIDTH), (0, 0)]))
    return nodes


@cache
def hermite_nodes(states: int, copies: int = WIDTH) -> Table[Node]:
    """Each node fills a block, for lanes that hold periods. With one copy the lanes hold nodes."""
    u, weight = product_rule(states, 5 if states == 1 else 3)
    design = regressors(u.T)
    projection = np.linalg.solve(design * weight @ design.T, design * weight).T
    return node_table(u.repeat(copies, axis=0), projection.repeat(copies, axis=0))
