"""The Gaussian density for t state shocks, from the paper's appendix.

A t shock is Gaussian given an inverse gamma lambda. The partial density draws lambda from its own
law. The full one tilts that by lambda^alpha exp(beta / lambda), where alpha and beta are the
coefficients of log chi_t(x_{t-1}, lambda) on log lambda and 1 / lambda. As lambda is independent of
x_{t-1}, that regression is the same with x_{t-1} averaged out, which takes its noise away.
"""

from dataclasses import replace
from functools import reduce
from typing import Self, cast

import numpy as np
from scipy.special import gammaln

from peis_cli.likelihood.densities.base import Draw, Now
from peis_cli.likelihood.densities.gaussian.density import Gaussian, TiltedPeriod
from peis_cli.likelihood.densities.gaussian.projection import Work, least_squares
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, Tilted
from peis_cli.likelihood.densities.gaussian.recursions import forward
from peis_cli.likelihood.dynamics.base import Coefficients, Dynamics, Period, State
from peis_cli.likelihood.dynamics.covariance import Covariance
from peis_cli.likelihood.particles.records import Particle
from peis_cli.models.shocks import StudentShocks
from peis_cli.seeds import StreamName
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import Random, Streams, new_streams
from peis_cli.vector.tables import WIDTH, Record, Table, copy_table


class MixedPeriod(TiltedPeriod):
    kernel: Coefficients
    shape: State
    """With `scale`, of each state's inverse gamma q(lambda)."""
    scale: State
    log_normaliser: Real
    """The constant in log p/q (lambda), where the rest is written in gamma draws."""


class _Lambdas(Record):
    inverse_lambda: State
    log_lambda: State


def _own_law(dynamics: Dynamics) -> tuple[Real, Real]:
    return cast(StudentShocks, dynamics.shocks).inverse_gamma


def given_lambda(own: Covariance, inverse_lambda: np.ndarray) -> Covariance:
    """With the precision, and its determinant, of shocks that have those factors."""
    scales = np.outer(inverse_lambda**0.5, inverse_lambda**0.5)
    np.fill_diagonal(scales, inverse_lambda)
    determinant = own.precision_determinant * np.prod(inverse_lambda)
    return replace(own, precision=own.precision * scales, precision_determinant=determinant)


class Mixed(Gaussian):
    """It looks ahead by chi at lambda = 1. The weights do not depend on that choice."""

    record = MixedPeriod

    @staticmethod
    def store(dynamics: Dynamics, tilted: Tilted, period: Period) -> None:
        block = cast(MixedPeriod, period)
        block.kernel, (block.shape, block.scale) = tilted.kernel.coefficients, _own_law(dynamics)

    @staticmethod
    def draw_lambda(dynamics: Dynamics, period: Period, block: Particle, random: Random) -> None:
        q, (shape, scale) = cast(MixedPeriod, period), _own_law(dynamics)
        gamma, log_gamma = np.array([random.gamma_and_log(a) for a in q.shape]).T
        block.inverse_lambda = gamma / q.scale
        ratios = (shape - q.shape) * log_gamma + (1 - scale / q.scale) * gamma
        block.log_lambda_ratio = q.log_normaliser + ratios.sum()

    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        period, mean = cast(MixedPeriod, now.period), block.transition_mean
        own = given_lambda(dynamics.covariance(period), block.inverse_lambda)
        tilted = Tilted(own, Quadratic.of(period.kernel))
        x, log_ratio = tilted.draw(mean, mean - period.centre, block.normal)
        return x, log_ratio + block.log_lambda_ratio

    def completed(self, size: int, name: StreamName) -> Self:
        """The full density that goes with this partial one, from `size` draws."""
        pairs = size // 2  # the two draws of an antithetic pair share their lambda
        samples = _Lambdas.table(pairs * WIDTH, **self.dynamics.axes)
        periods = copy_table(cast(Table[MixedPeriod], self.periods))
        forward(self.dynamics, self.work)
        _draw_and_regress(self.dynamics, self.work, periods, samples, new_streams(name))
        return replace(self, periods=periods)


@formula
def _draw(dynamics: Dynamics, streams: Streams, sample: _Lambdas) -> None:
    random, (shape, scale) = Random(streams), _own_law(dynamics)
    gamma, log_gamma = np.array([random.gamma_and_log(shape) for _ in range(dynamics.states)]).T
    sample.inverse_lambda, sample.log_lambda = gamma / scale, np.log(scale) - log_gamma


def _allowed_fraction(change: Real, lowest: Real, highest: Real) -> Real:
    """The largest fraction of a change, up to all of it, that stays within the bounds."""
    return np.where(
        change < lowest, lowest / change, np.where(change > highest, highest / change, 1)
    )


@formula
def _regress(
    dynamics: Dynamics, source: Work, samples: Table[_Lambdas], block: MixedPeriod
) -> None:
    kernel, (shape, scale) = Quadratic.of(block.kernel), _own_law(dynamics)
    mean, covariance = source.mean_before - source.centre, source.covariance_before

    def row(sample: _Lambdas) -> tuple[np.ndarray, np.ndarray]:
        tilted = Tilted(given_lambda(dynamics.shock, sample.inverse_lambda), kernel)
        target = tilted.constant + tilted.log_chi.mean(mean, covariance)
        return np.array([1, *sample.log_lambda, *sample.inverse_lambda]), np.array([target])

    fitted = least_squares(row, samples)[1:, 0]
    # With a huge shape, lambda is 1 but for rounding, and there is nothing to fit.
    usable = np.isfinite(fitted.sum()) & (block.first == 0) & (shape < 5e3)
    alpha, beta = np.split(np.where(usable, fitted, 0), 2)
    # The gamma draws need a shape of 1 or more, and p/q has a variance only below twice p's shape.
    fractions = [_allowed_fraction(-each, 1 - shape, 0.5 * shape) for each in alpha]
    fractions += [_allowed_fraction(-each, -0.75 * scale, 3 * scale) for each in beta]
    fraction = reduce(np.minimum, fractions)
    block.shape, block.scale = shape - fraction * alpha, scale - fraction * beta
    pairs = zip(block.shape, block.scale, strict=True)
    block.log_normaliser = sum(
        gammaln(a) - gammaln(shape) + shape * np.log(scale / s) for a, s in pairs
    )


@kernel
def _draw_and_regress(
    dynamics: Dynamics,
    work: Table[Work],
    periods: Table[MixedPeriod],
    samples: Table[_Lambdas],
    streams: Table[Streams],
) -> None:
    for k in range(len(periods)):
        for s in range(len(samples)):
            _draw(dynamics, streams[0], samples[s])
        _regress(dynamics, work[k], samples, periods[k])
