import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from peis_cli.errors import InputError
from peis_cli.inference.parameters.priors import FAMILIES, parse_prior

MEDIANS_AND_MEANS = {
    "normal(1,2)": (1, 1),
    "uniform(-1,3)": (1, 1),
    "inverse_gamma(3,4)": (None, 2),
    "gamma(2,3)": (None, 6),
    "exponential(10,2)": (2 + 10 * math.log(2), 12),
    "beta(3,1,-1,1)": (2 * 0.5 ** (1 / 3) - 1, 0.5),
    "lognormal(1,0.5)": (math.e, math.exp(1.125)),
    "log_uniform(1,100)": (10, 99 / math.log(100)),
    "half_normal(2)": (None, 2 * math.sqrt(2 / math.pi)),
    "student_t(5,1,2)": (1, 1),
    "cauchy(1,2)": (1, None),
    "half_cauchy(2)": (2, None),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_each_prior_is_a_density_with_the_textbook_median_and_mean(family):
    [text] = [text for text in MEDIANS_AND_MEANS if text.startswith(family + "(")]
    prior, (median, mean) = parse_prior("x", text), MEDIANS_AND_MEANS[text]

    def moment(power):
        return quad(lambda x: x**power * np.exp(prior.log_density(x)), *prior.support)[0]

    assert moment(0) == pytest.approx(1)
    assert mean is None or moment(1) == pytest.approx(mean)
    assert median is None or prior.quantile(0.5, *prior.support) == pytest.approx(median)
    assert parse_prior("x", prior.spelt_out) == parse_prior("x", str(prior)) == prior


def test_a_prior_cut_far_in_its_tail_keeps_its_mass():
    prior = parse_prior("x", "normal(0,1)")
    assert prior.mass(10, math.inf) == pytest.approx(math.erfc(10 / 2**0.5) / 2, abs=0, rel=1e-9)
    assert 10 < prior.quantile(0.5, 10, math.inf) < 10.1


@pytest.mark.parametrize("text", [" Inverse-Gamma( 2.5 , 3.5e-2 ) ", "invgamma(2.5,scale=.035)"])
def test_a_prior_may_be_spelt_as_people_type_it(text):
    assert str(parse_prior("x", text)) == "inverse_gamma(2.5,0.035)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5", "written like"),
        ("nromal(0,1)", "Did you mean normal"),
        ("normal(0)", r"normal\(mean, sd\)"),
        ("normal(0,nan)", "finite"),
        ("gamma(2,rate=3)", r"gamma\(shape, scale\)"),
        ("normal(0,-1)", "no density"),
        ("uniform(1,1)", "no density"),
        ("inverse_gamma(0,1)", "no density"),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_prior("x", text)


@given(st.sampled_from(list(FAMILIES)), st.lists(st.floats(), max_size=4))
def test_any_arguments_give_a_prior_or_a_message(family, arguments):
    try:
        low, high = parse_prior("x", f"{family}({','.join(map(repr, arguments))})").support
    except InputError as error:
        assert "the prior of x" in str(error)
    else:
        assert low < high
