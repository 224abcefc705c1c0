"""The density that can jump, as a pass reads it."""

from typing import cast

import numpy as np

from peis_cli.likelihood.densities.base import Densities, Density, Draw, Fit, Now
from peis_cli.likelihood.densities.gaussian.mixing import given_lambda
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, Tilted
from peis_cli.likelihood.densities.jumps.patterns import patterns
from peis_cli.likelihood.densities.jumps.search import search
from peis_cli.likelihood.densities.jumps.sweep import sweep
from peis_cli.likelihood.densities.jumps.terms import JumpPeriod, Term, log_term, log_terms
from peis_cli.likelihood.dynamics.base import Dynamics, Period, coefficient_count
from peis_cli.likelihood.particles.records import Particle
from peis_cli.models.shocks import StudentShocks
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.logs import relative_weight
from peis_cli.vector.loops import folded
from peis_cli.vector.random import Random
from peis_cli.vector.tables import Table

_STRIDE = 4
_JUMP, _OFTEN, _STRETCH = 12.0, 0.15, 2.5  # above that lambda, that share of draws is that wide
_LIKELY_PARTS = 12  # the first so many nearly always serve every lane


def _choose_part(
    terms: Table[Term], period: JumpPeriod, f: np.ndarray, log_chi: Real, uniform: Real
) -> tuple[Quadratic, np.ndarray]:
    """The kernel and the inverse lambdas of the part whose share of chi(f) covers `uniform`."""

    def reach(part: Term, before: Real, *chosen: Real) -> list[Real]:
        latest = np.where(before < uniform, [part.kernel, *part.inverse_lambda], chosen)
        return [before + relative_weight(log_term(part, f) - log_chi), *latest]

    start, stop = period.parts
    middle = np.minimum(start + _LIKELY_PARTS, stop)
    state = folded(reach, [0] * (2 + len(f)), terms, start, middle)
    stop = np.where((state[0] < uniform).any(), stop, middle)
    _, index, *inverse_lambda = folded(reach, state, terms, middle, stop)

    def fetch(kernel: Term, *chosen: Real) -> list[Real]:
        return list(np.where(kernel.kernel == index, kernel.coefficients, chosen))

    coefficients = folded(fetch, [0] * coefficient_count(len(f)), terms, *period.kernels)
    return Quadratic.of(np.array(coefficients)), np.array(inverse_lambda)


def _widened(normal: np.ndarray, inverse_lambda: np.ndarray, random: Random) -> Draw:
    """Normals that are now and then stretched where the state jumps, and log p/q of them.

    A jump lands where the kernel alone sends it, and what that stands for has the heavier tails.
    """
    stretched = []
    ratio: Real = 1
    for z, inverse in zip(normal, inverse_lambda, strict=True):
        jump = inverse < 1 / _JUMP
        stretched.append(z := z * np.where(jump & (random.random() < _OFTEN), _STRETCH, 1))
        wide = np.exp(0.5 * (1 - _STRETCH**-2) * z * z) / _STRETCH
        ratio = ratio * np.where(jump, 1 - _OFTEN + _OFTEN * wide, 1)
    return np.array(stretched), -np.log(ratio)


class Jumping(Density):
    """q(x | f) is the patterns' mixture at x - f, times the kernels' sum at x, over chi(f)."""

    enough = 1024

    @classmethod
    def fit(cls, problem: Densities, fit: Fit) -> Density:
        dynamics, n = problem.dynamics, len(problem.data)
        fine, coarse = patterns(cast(StudentShocks, dynamics.shocks), dynamics.states)
        periods = problem.new_periods(JumpPeriod, ends=2)
        scenarios = search(dynamics, periods, n, coarse)
        terms, sound = sweep(dynamics, periods, scenarios, fine, coarse)
        return cls(dynamics, n, periods, sound, extra=terms, stride=_STRIDE)

    @staticmethod
    def draw_lambda(dynamics: Dynamics, period: Period, block: Particle, random: Random) -> None:
        """Lambda depends on the particle's mean, so a pair shares the uniform that picks it."""
        block.inverse_lambda = np.array([random.random()])

    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        period, terms = cast(JumpPeriod, now.period), cast(Table[Term], now.extra)
        mean, first = block.transition_mean, period.first > 0
        f, log_chi = mean - period.centre, Jumping.look_ahead(dynamics, now, mean)
        own: Real = random.random()  # the pass draws no lambda for the start
        uniform = np.where(first, own, block.inverse_lambda[0])
        kernel, inverse_lambda = _choose_part(terms, period, f, log_chi, uniform)
        tilted = Tilted(given_lambda(dynamics.covariance(period), inverse_lambda), kernel)
        normal, log_widening = _widened(block.normal, inverse_lambda, random)
        shock = tilted.draw(np.zeros(len(f), int), f, normal)[0]
        scales = dynamics.shock.root.diagonal()
        log_p = sum(map(dynamics.shocks.log_density, shock / scales)) - np.log(np.prod(scales))
        log_ratio = np.where(first, 0, log_p - log_terms(terms, period.patterns, shock))
        log_ratio += log_chi - log_terms(terms, period.kernels, f + shock)
        return mean + shock, log_ratio + log_widening

    @staticmethod
    def look_ahead(dynamics: Dynamics, now: Now, mean: np.ndarray) -> Real:
        period = cast(JumpPeriod, now.period)
        return log_terms(cast(Table[Term], now.extra), period.parts, mean - period.centre)
