"""Resampling, against its definition."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from peis_cli.likelihood.particles.records import Particle
from peis_cli.likelihood.particles.resampling import choose_ancestors
from peis_cli.vector.tables import write


@numba.njit
def ancestors_of(particles, size, mass, u, picks):
    ancestors = np.empty(picks, np.int64)
    choose_ancestors(particles, size, mass, u, ancestors)
    return ancestors


@given(size=st.integers(2, 70), pairs=st.booleans(), seed=st.integers(0, 10**6))
def test_resampling_is_systematic(size, pairs, seed):
    rng, picks = np.random.default_rng(seed), size // 2 if pairs else size
    weights = rng.permutation(np.append(rng.exponential(size=size - 1) ** 4, 0))
    axes = {"states": 1, "shocks": 1, "lambdas": 0, "moving": 0, "lineage": 0}
    particles, u = Particle.table(size, **axes), rng.random()
    write(particles, "forward_weight", weights)
    points = (np.arange(picks) + 1 - u) / picks * weights.sum()
    found = ancestors_of(particles, size, weights.sum(), u, picks)
    np.testing.assert_array_equal(found, np.searchsorted(weights.cumsum(), points))
