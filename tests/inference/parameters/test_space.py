import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from peis_cli.errors import InputError
from peis_cli.inference.parameters.specification import make_space
from peis_cli.models.base import Model
from peis_cli.models.declarations import parameter
from peis_cli.models.factor_sv import SV, TwoFactorSV

Y = np.ones((5, 1))
REST = {"c": 0, "sigma2_1": 0.1, "sigma2_2": 0.1}
EVERYTHING = make_space(TwoFactorSV, Y, {}, {}, ["rho_1", "rho_2", "nu"])


class Bare(Model):
    a = parameter(high=3)


@pytest.mark.parametrize(
    ("model", "fixed", "priors"),
    [
        (SV, {"phi": 0.9}, {"c": "normal(1,2)", "sigma2": "normal(0.1,1)"}),
        (SV, {"c": 0, "sigma2": 0.1}, {"phi": "normal(0.9,0.5)", "nu": "exponential(10)"}),
        (TwoFactorSV, REST, {}),
        (TwoFactorSV, REST, {"phi_1": "beta(5,2)", "phi_2": "normal(0.5,0.5)"}),
        (TwoFactorSV, REST, {"phi_1": "uniform(-0.5,0.8)", "phi_2": "uniform(0,1)"}),
        (TwoFactorSV, REST | {"phi_1": 0.6}, {}),
        (TwoFactorSV, REST | {"phi_2": 0.6}, {"phi_1": "beta(2,2)"}),
        (Bare, {}, {"a": "normal(2,1)"}),
    ],
)
def test_the_prior_integrates_to_one_however_it_is_cut(model, fixed, priors):
    space, axis = make_space(model, Y, fixed, priors), np.linspace(-20, 20, 321)
    points = np.array(np.meshgrid(*[axis] * len(space.names))).reshape(len(space.names), -1).T
    total = np.exp(space.log_prior(points)).sum() * (axis[1] - axis[0]) ** len(space.names)
    assert total == pytest.approx(1, abs=1e-5)


def test_the_order_keeps_the_share_of_two_normals_that_their_difference_gives():
    priors = {"phi_1": "normal(0.1,0.03)", "phi_2": "normal(0.15,0.04)"}
    mass = math.exp(make_space(TwoFactorSV, Y, REST, priors).log_mass)
    assert mass == pytest.approx(stats.norm.cdf(-1), rel=1e-5)


@given(arrays(float, 8, elements=st.floats(-8, 8)))
def test_every_point_is_an_ordered_model_and_maps_back(point):
    model = EVERYTHING.model_at(EVERYTHING.values(point[None])[0])
    assert 0 < model.phi_2 < model.phi_1 < 1
    assert EVERYTHING.point(model.values) == pytest.approx(point, abs=1e-6)


def test_a_point_that_rounds_to_a_bound_is_outside_the_prior():
    points = np.array([[0, 50.0, 0], [0, 0, 800.0], [0, 0, -800.0]])
    for bayesian in (True, False):
        assert (make_space(SV, Y, {}, {}, bayesian=bayesian).log_prior(points) == -np.inf).all()


def test_a_guess_outside_the_prior_gives_way_to_its_median():
    space = make_space(SV, Y, {}, {"phi": "uniform(0.2,0.4)"})
    assert space.values(space.point({"c": 2, "phi": 0.95})[None])[0, :2] == pytest.approx([2, 0.3])


@pytest.mark.parametrize(
    ("model", "fixed", "priors", "estimate", "message"),
    [
        (Bare, {}, {}, [], 'no prior for a. .* --prior "a='),
        (SV, {"phi": 0.9}, {"phi": "uniform(0,1)"}, [], "both fixed and"),
        (SV, {"phi": 1.2}, {}, [], "-1 < phi < 1"),
        (SV, {}, {}, ["drift"], "unknown sv parameter"),
        (SV, {}, {"sigma2": "uniform(-2,-1)"}, [], "no mass"),
        (SV, {"c": 0, "phi": 0.9, "sigma2": 1}, {}, [], "every parameter is fixed"),
        (TwoFactorSV, {}, {}, ["rho_1"], "Add rho_2"),
        (TwoFactorSV, {"phi_1": -0.5}, {}, [], "phi_1 > phi_2"),
        (TwoFactorSV, {"phi_1": 1.5}, {}, [], "-1 < phi_1 < 1"),
    ],
)
def test_an_impossible_request_is_refused_with_its_cause(model, fixed, priors, estimate, message):
    with pytest.raises(InputError, match=message):
        make_space(model, Y, fixed, priors, estimate)
