"""A linear stand-in for each period's transition, and what it leaves out of log chi.

The stand-in has the root L that the transition has at the cloud's centre. At each node there is a
mean that, with that root, would send the tilted next state where the true law does. The stand-in's
mean is the regression of those on the state. Both regressions use the last round's chi, so the
periods do not wait for each other, and at convergence nothing is lost.
"""

from typing import Annotated

import numpy as np

from peis_cli.likelihood.densities.gaussian.nodes import Node
from peis_cli.likelihood.densities.gaussian.projection import as_terms, mean_of_term
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic
from peis_cli.likelihood.densities.gaussian.shockwise.density import OwnTilt, log_chi, split_shocks
from peis_cli.likelihood.dynamics.base import Coefficients, Dynamics, Matrix, Period, State
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.loops import summed
from peis_cli.vector.tables import Table


class Transition(Period):
    """The transition out of a period. Given first are its cloud, and the next period's chi."""

    centre: State
    cloud_root: Annotated[np.ndarray, "read", "read"]
    lean: Annotated[np.ndarray, "inexact", "read"]
    """The regression of the state on those of its elements that are read."""
    next_centre: Annotated[np.ndarray, "inexact"]
    next_log_chi: Coefficients
    unread_spread: Annotated[np.ndarray, "unread", "unread"]
    """The covariance of that log chi's gradient, given the elements that are read."""
    mean: State
    """With `slope`, the stand-in: mean + slope (x - centre)."""
    slope: Matrix
    root: Annotated[np.ndarray, "moving"]
    error: Annotated[np.ndarray, "local"]
    """A `Quadratic` in the elements that are read, less their centre."""
    failed: Real
    """1 if something was not finite, and so the last round's stand-in was kept."""


def inexact_rows(dynamics: Dynamics) -> list[int]:
    """The states whose transition is curved, or has a shock whose size depends on the state."""
    form = dynamics.form
    assert form
    return sorted({*form.curved, *(i for i, j in form.entries if j in form.on_state)})


def _regress(
    dynamics: Dynamics, block: Transition, nodes: Table[Node], law: np.ndarray, slope: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stand-in's mean, slope and error, from the law and the derivatives at the centre."""
    assert dynamics.form
    states, read, rows = dynamics.states, list(dynamics.form.read), inexact_rows(dynamics)
    own, cloud, lean = split_shocks(dynamics)[0], np.tril(block.cloud_root), block.lean
    lean[read] = np.eye(len(read), dtype=int)
    later, origin, data = Quadratic.of(block.next_log_chi), block.next_centre, block.data
    mean, root, centre = law[:states].copy(), dynamics.shock_root(law)[:, own], block.centre

    def at(node: Node) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The stand-in's mean at a node, and the true mean and root."""
        shift = lean @ (cloud @ node.u)
        true = dynamics.law(data, centre + shift)
        return mean + slope @ shift, true[:states], dynamics.shock_root(true)[:, own]

    def miss(node: Node) -> np.ndarray:
        linear, f, true_root = at(node)
        if dynamics.form and dynamics.form.on_state:
            tilt = OwnTilt(later, f - origin, true_root)
            f = f + true_root @ tilt.shocks.offset - root @ (root.T @ later.gradient(tilt.mean))
        return np.outer(node.projection, (f - linear)[rows])

    def error(node: Node) -> np.ndarray:
        linear, f, true_root = at(node)
        value = log_chi(later, f - origin, true_root) - log_chi(later, linear - origin, root)
        if block.unread_spread.size:  # chi's mean over the unread states, not its value at theirs
            spread = true_root @ OwnTilt(later, f - origin, true_root).shocks.root
            value = value + 0.5 * sum(v @ block.unread_spread @ v for v in spread.T)
        return np.outer(node.projection, [value])

    for row, term in zip(rows, as_terms(summed(miss, nodes), cloud), strict=True):
        mean[row] += mean_of_term(term, cloud)
        slope[row, read] += term[1 : 1 + len(read)]
    return mean, slope, as_terms(summed(error, nodes), cloud)[0, 1:]


@formula
def _linearise(dynamics: Dynamics, block: Transition, nodes: Table[Node]) -> None:
    law = dynamics.law(block.data, block.centre)
    mean = law[: dynamics.states]
    slope = dynamics.linearised_transition(block.data, block.centre)[1]
    block.root = law[dynamics.states :]
    if rows := inexact_rows(dynamics):
        mean, slope, error = _regress(dynamics, block, nodes, law, slope)
        good = np.isfinite(mean[rows].sum() + slope[rows].sum() + error.sum())
        mean[rows] = np.where(good, mean[rows], block.mean[rows])
        slope[rows] = np.where(good, slope[rows], block.slope[rows])
        block.error, block.failed = np.where(good, error, 0), ~good
    block.mean, block.slope = mean, slope


@kernel
def linearise(dynamics: Dynamics, steps: Table[Transition], nodes: Table[Node]) -> None:
    for k in range(len(steps)):
        _linearise(dynamics, steps[k], nodes)
