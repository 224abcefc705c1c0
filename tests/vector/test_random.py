import numpy as np
import pytest
from scipy import stats

from peis_cli.seeds import generator
from peis_cli.vector.random import new_streams
from tests.vector.lanewise import on_lanes

SIZE = 400_000


def test_each_lane_is_numpys_sfc64_bit_for_bit():
    streams = new_streams((7, "a"))
    states = streams["state"][0].view(np.uint64).T.copy()
    found = on_lanes(lambda _, rng: [rng.random()], np.zeros(800), streams=streams).reshape(-1, 8)
    for lane, state in enumerate(states):
        bits = np.random.SFC64()
        bits.state = bits.state | {"state": {"state": state}}
        np.testing.assert_array_equal(found[:, lane], ((bits.random_raw(100) >> 12) + 0.5) / 2**52)


def test_normals_are_box_and_mullers_to_rounding():
    u, v = on_lanes(lambda _, rng: [rng.random(), rng.random()], np.zeros(SIZE), 2).T
    found = on_lanes(lambda _, rng: [rng.standard_normal() for _ in "ab"], np.zeros(SIZE), 2)
    radius, angle = np.sqrt(-2 * np.log(u)), 2 * np.pi * v - np.pi
    np.testing.assert_allclose(found.T, radius * [np.sin(angle), np.cos(angle)], rtol=0, atol=2e-14)


@pytest.mark.parametrize("shape", [1.0, 2.5, 40.0])
def test_gamma_draws_have_their_law_and_are_independent(shape):
    def draws(x, rng):
        return [*rng.gamma_and_log(x[0]), rng.gamma_and_log(x[0])[0], rng.random()]

    gamma, log_gamma, *later = on_lanes(draws, np.full(SIZE, shape), 4).T
    assert stats.kstest(gamma, stats.gamma(shape).cdf).pvalue > 1e-3
    np.testing.assert_allclose(log_gamma, np.log(gamma), atol=1e-14)
    assert (abs(np.corrcoef(gamma, later)[0, 1:]) < 4 / SIZE**0.5).all()


def test_the_other_draws_have_their_laws():
    def draws(x, rng):
        return [rng.standard_t(x[0]), rng.standard_gamma(x[0] / 10), rng.standard_exponential()]

    found = on_lanes(draws, np.full(SIZE, 3.0), 3).T
    for sample, law in zip(found, [stats.t(3), stats.gamma(0.3), stats.expon()], strict=True):
        assert stats.kstest(sample, law.cdf).pvalue > 1e-3


def test_a_small_change_of_shape_keeps_the_gamma_draws_in_step():
    first, second = (
        on_lanes(lambda x, rng: [rng.gamma_and_log(x[0])[0]], np.full(SIZE, shape))
        for shape in (5.0, 5.05)
    )
    assert 0 < (abs(first - second) > 0.2).mean() < 1e-3


def test_streams_with_different_names_differ():
    names = [(1, 2), (1, 2, 0), (12,), (2, 1), (1, "2a")]
    assert len({generator(name).random() for name in names}) == len(names)
