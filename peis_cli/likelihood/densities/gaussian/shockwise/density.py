"""The density as a pass reads it."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, cast

import numpy as np

from peis_cli.likelihood.densities.base import Density, Draw, Now
from peis_cli.likelihood.densities.gaussian.density import TiltedPeriod
from peis_cli.likelihood.densities.gaussian.mixing import given_lambda
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, Tilted, log_ratio
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.dynamics.covariance import Covariance
from peis_cli.likelihood.particles.records import Particle, law_of
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.random import Random


class Tilts(NamedTuple):
    """Shocks that are drawn in turn, each as offset - gain'd + sd z for a standard normal z.

    Here d is the state so far, less the period's centre. Each field has a row for each shock.
    """

    offset: np.ndarray
    gain: np.ndarray
    sd: np.ndarray


class ShockwisePeriod(TiltedPeriod):
    """Its `log_chi` has only the shared shocks integrated out, and their `Tilts` follow."""

    offset: Annotated[np.ndarray, "shared"]
    gain: Annotated[np.ndarray, "shared", "states"]
    sd: Annotated[np.ndarray, "shared"]
    log_scale: Real


def split_shocks(dynamics: Dynamics) -> tuple[list[int], list[int]]:
    """The places of the own shocks among the root's columns, and those of the shared ones."""
    form, shocks = dynamics.form, range(dynamics.rank)
    assert form
    varying = {*form.on_state, *(form.on_y if any(dynamics.gaps) else ())}
    own = [form.columns.index(j) for j in sorted(varying)] if dynamics.shocks.gaussian else shocks
    return list(own), [j for j in shocks if j not in own]


def _standard(size: int) -> Covariance:
    identity = np.eye(size, dtype=object)
    return Covariance(identity, identity, identity, 1)


class OwnTilt:
    """The own shocks e of d + root e, as a kernel tilts them."""

    def __init__(
        self, kernel: Quadratic, d: np.ndarray, root: np.ndarray, own: Covariance | None = None
    ) -> None:
        self._kernel, self._d, self._root = kernel, d, root
        self.shocks = Tilted(own or _standard(root.shape[1]), kernel.after(d, root))

    @property
    def mean(self) -> np.ndarray:
        return self._d + self._root @ self.shocks.offset

    @property
    def log_chi(self) -> Real:
        """Written at the tilted mean, where even a sharp kernel is small, so nothing cancels."""
        e = self.shocks.offset
        return self._kernel(self.mean) - 0.5 * (e @ e) + self.shocks.log_scale


def log_chi(kernel: Quadratic, d: np.ndarray, own_root: np.ndarray) -> Real:
    """With the own shocks integrated out too, if there are any."""
    return OwnTilt(kernel, d, own_root).log_chi if own_root.size else kernel(d)


def _draw_in_turn(
    tilts: Tilts, root: np.ndarray, d: np.ndarray, normal: np.ndarray
) -> tuple[np.ndarray, Real]:
    """The sum of the shocks' steps, and their log p/q but for the Jacobian."""
    step, excess = 0 * d, 0
    for offset, gain, sd, column, z in zip(*tilts, root.T, normal, strict=True):
        e = offset - gain @ (d + step) + sd * z
        step = step + np.array([weight * e for weight in column])
        excess = excess + (z - e) * (z + e)
    return step, 0.5 * excess


@dataclass(kw_only=True)
class Shockwise(Density):
    """With t state shocks it is the partial density, whose lambda comes from its own law."""

    start: Tilts
    """Those of the start's shocks."""

    @property
    def draws_start_early(self) -> bool:
        return True

    def draw_start(self, normal: np.ndarray) -> Draw:
        assert self.dynamics.start_root
        mean, root = self.dynamics.start_mean, self.dynamics.start_root.value
        d = np.tile((mean - self.periods["centre"][0, :, 0])[:, None], len(normal))
        step, ratio = _draw_in_turn(self.start, root, d, normal.T[: root.shape[1]])
        return mean + step.T, ratio + np.log(self.start.sd).sum()

    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        period, mean, z = cast(ShockwisePeriod, now.period), block.transition_mean, block.normal
        root, (own, shared) = dynamics.shock_root(law_of(block)), split_shocks(dynamics)
        d, step, ratio = mean - period.centre, np.zeros(len(mean), object), period.log_scale
        if own:
            law = _standard(len(own))
            law = law if dynamics.shocks.gaussian else given_lambda(law, block.inverse_lambda)
            tilted = OwnTilt(Quadratic.of(period.log_chi), d, root[:, own], law).shocks
            e = tilted.offset + tilted.root @ z[own]
            step, ratio = root[:, own] @ e, ratio + log_ratio(law, e, z[own], tilted.log_scale)
        tilts = Tilts(period.offset, period.gain, period.sd)
        further, gain = _draw_in_turn(tilts, root[:, shared], d + step, z[shared])
        first = period.first > 0
        return np.where(first, mean, mean + (step + further)), np.where(first, 0, ratio + gain)

    @staticmethod
    def look_ahead(dynamics: Dynamics, now: Now, mean: np.ndarray) -> Real:
        period, root = cast(ShockwisePeriod, now.period), dynamics.shock_root(mean)
        d = mean[: dynamics.states] - period.centre
        return log_chi(Quadratic.of(period.log_chi), d, root[:, split_shocks(dynamics)[0]])
