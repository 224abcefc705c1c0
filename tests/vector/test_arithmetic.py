import math

import numpy as np
import pytest
from scipy import special

from peis_cli.vector.dual import expand
from peis_cli.vector.linalg import cholesky, raise_eigenvalues, solve
from tests.vector.lanewise import on_lanes

RNG = np.random.default_rng(0)
SPECIAL = [0, -0.0, 1, -1, np.nan, np.inf, -np.inf, 5e-324, 2e-308, 1.7e308, 709.78, 709.79, -745.2]
EVERYWHERE = np.concatenate(
    [
        SPECIAL,
        RNG.uniform(-760, 720, 50_000),
        RNG.normal(size=50_000),
        1 + RNG.normal(size=50_000) / 100,
        np.exp(RNG.uniform(-745, 709, 50_000)),
        -np.exp(RNG.uniform(-745, 5, 50_000)),
    ]
)


@pytest.mark.parametrize(
    ("function", "ulps"),
    [
        (np.exp, 2),
        (np.log, 2),
        (np.log1p, 4),
        (np.expm1, 6),
        (np.tanh, 6),
        (np.sqrt, 0),
        (np.floor, 0),
    ],
)
def test_functions_match_numpy_to_a_few_ulps_special_values_included(function, ulps):
    with np.errstate(all="ignore"):
        expected = function(EVERYWHERE)
    found, finite = on_lanes(lambda x, _: [function(x[0])], EVERYWHERE)[:, 0], np.isfinite(expected)
    np.testing.assert_array_equal(found[~finite], expected[~finite])
    np.testing.assert_array_max_ulp(found[finite], expected[finite], ulps)


def mixed(x):
    a, b = x
    return [
        a**2 + b**3 - abs(a) ** 1.5 + b**-2 + abs(a) ** b + 2**a + b**0 + a * np.floor(b),
        np.where((a > 0) & ~(b < 1), a / b, np.maximum(a, b) - np.minimum(0.5, a)),
        special.gammaln(b + 1) * special.expit(a) + np.logaddexp(a, b) + np.cosh(a) * np.sign(a),
        (a > b) * np.square(a) + np.sqrt(b) * np.tanh(a) + np.log1p(b) - np.expm1(a) + np.log(b),
        np.array([a, b]).T @ np.array([2.0, 0.0])
        + np.exp(np.array([a, b])).sum(axis=0)
        + 1 * (a > 0)
        + (b > 1),
    ]


POINTS = np.column_stack([RNG.normal(size=500), RNG.uniform(0.1, 3, 500)])


def test_the_same_code_gives_the_same_numbers_on_arrays_and_on_lanes():
    found = on_lanes(lambda x, _: mixed(x), POINTS, 5)
    np.testing.assert_allclose(found, np.transpose(mixed(POINTS.T)), rtol=1e-12, atol=1e-14)


def test_dual_numbers_match_finite_differences():
    def total(x):
        return sum(mixed(x)[:4])

    def derivatives(x, _):
        gradient, hessian = expand(total, x)
        return [*gradient, hessian[0, 1]]

    points, h = POINTS[abs(POINTS[:, 0]) > 0.05][:40], 1e-5
    at = {(i, j): total((points + h * np.array([i, j])).T) for i in (-1, 0, 1) for j in (-1, 0, 1)}
    cross = (at[1, 1] - at[1, -1] - at[-1, 1] + at[-1, -1]) / (2 * h)
    expected = np.column_stack([at[1, 0] - at[-1, 0], at[0, 1] - at[0, -1], cross]) / (2 * h)
    np.testing.assert_allclose(on_lanes(derivatives, points, 3), expected, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_small_matrices_match_lapack(size):
    roots = np.random.default_rng(size).normal(size=(50, size, size))
    matrices, eye = roots @ roots.transpose(0, 2, 1) + np.eye(size), np.eye(size)

    def everything(x, _):
        a = x.reshape(size, size)
        return np.ravel([cholesky(a), solve(a, eye), raise_eigenvalues(a - 3 * eye, -0.5)])

    values, vectors = np.linalg.eigh(matrices - 3 * eye)
    raised = vectors * np.maximum(values, -0.5)[:, None] @ vectors.transpose(0, 2, 1)
    expected = np.stack([np.linalg.cholesky(matrices), np.linalg.inv(matrices), raised], axis=1)
    np.testing.assert_allclose(
        on_lanes(everything, matrices, 3 * size**2), expected.reshape(50, -1), atol=1e-9
    )


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda x: math.exp(x), "np.exp"),
        (lambda x: 1 if x > 0 else 0, "np.where"),
        (lambda x: (x > 0) + (x > 1), "sum of comparisons"),
        (lambda x: np.arctan(x), "arctan cannot be compiled"),
    ],
)
def test_what_cannot_be_compiled_says_what_to_write(mistake, advice):
    with pytest.raises(TypeError, match=advice):
        on_lanes(lambda x, _: [mistake(x[0])], [1.0])
