"""Quasi-random draws, which fill the proposal far more evenly than independent ones.

Each draw on its own has the mixture's density, so its weight is the usual one. But the draws of one
scrambling depend on each other, and only the differences between scramblings show the error. The
scramblings take turns, so any number of draws serves, and a longer sample begins with the shorter.
"""

import math

import numpy as np
from scipy.special import stdtrit
from scipy.stats import qmc

from peis_cli.inference.mixture.density import Mixture
from peis_cli.seeds import StreamName, generator

SCRAMBLINGS = 10
_DIGITS = 17  # binary ones, enough to tell apart the points of the largest sample


def gain(dimension: int) -> float:
    """Roughly how many independent draws one of these is worth, if the likelihood is exact."""
    return min(1 + 200 / dimension**2, 25)


def widened(guarded: Mixture) -> Mixture:
    """The proposal that suits these draws, from one whose last component guards the tails.

    They gain most where the weights fade smoothly to nothing at the edges, and what is left of
    their error comes from the tails. The more parameters there are, the more that width costs.
    """
    (*bulk, guard), d = guarded.components, guarded.dimension
    share, factor = max(min(0.25, 1 / d), guard.probability), (1 + 3 / max(d, 3)) ** 0.6
    kept = (1 - share) / (1 - guard.probability)
    wide = (
        c._replace(probability=kept * c.probability, scale=factor * c.scale, df=min(c.df, d + 2.0))
        for c in bulk
    )
    return guarded._replace(components=(*wide, guard._replace(probability=share)))


def _scrambled(digits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Owen's (1995) scrambling: each binary digit flips at random, given the digits before it.

    SciPy's linear scrambling has the same variance, but it comes from rare large errors, which ten
    scramblings would seldom show.
    """
    columns = np.arange(digits.shape[1])
    flips = rng.integers(2, size=(2**_DIGITS, len(columns)), dtype=bool)
    flipped = digits.copy()
    for later in range(_DIGITS):
        flipped ^= flips[(digits + 2**_DIGITS) >> (later + 1), columns] * 2**later
    return (flipped + rng.random(digits.shape)) / 2**_DIGITS


def uniforms(count: int, dimension: int, name: StreamName) -> np.ndarray:
    """Sobol points in the unit cube. Row i belongs to scrambling i modulo SCRAMBLINGS."""
    each = math.ceil(count / SCRAMBLINGS)
    sobol = qmc.Sobol(dimension, scramble=False).random_base2((each - 1).bit_length())
    digits = (sobol[:each] * 2**_DIGITS).astype(int)
    turns = [_scrambled(digits, generator((*name, i))) for i in range(SCRAMBLINGS)]
    return np.stack(turns, axis=1).reshape(-1, dimension)[:count]


def _standard_t(levels: np.ndarray, df: float) -> np.ndarray:
    """One coordinate at a time, each from its law given those before, which is again a t."""
    draws, squares = np.empty_like(levels), np.full(len(levels), df)
    for i, level in enumerate(levels.T):
        draws[:, i] = stdtrit(df + i, level) * np.sqrt(squares / (df + i))
        squares = squares + draws[:, i] ** 2
    return draws


def quasi_random_sample(mixture: Mixture, count: int, name: StreamName) -> np.ndarray:
    """The first coordinate, which is the most even one, chooses the component."""
    levels = np.clip(uniforms(count, mixture.dimension + 1, name), 1e-16, 1 - 1e-16)
    return mixture.draws(
        levels[:, 0], lambda c, rows: c.shocks(_standard_t(levels[rows, 1:], c.df))
    )
