import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import peis_cli
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.catalogue import find_model
from peis_cli.models.factor_sv import SV
from tests.cases import BASIC, both_fits, repeated, simulated
from tests.truth import ar1_grid, z_score

EXAMPLES = Path(__file__).parents[2] / "examples"
MY_SV = """\
import numpy as np
from peis_cli import Model, parameter

class MySV(Model):
    c = parameter()
    phi = parameter(-1, 1)
    sigma2 = parameter(0)

    def log_measurement(self, y, x):
        h = self.c + x[0]
        return -0.5 * (np.log(2 * np.pi) + h + y[0] ** 2 * np.exp(-h))

    def transition_mean(self, y, x):
        return self.phi * x

    def transition_covariance(self):
        return [self.sigma2]

    def initial_covariance(self):
        return [self.sigma2 / (1 - self.phi**2)]
"""
FLAGS = [f"--param={name}={value}" for name, value in BASIC.items()]


@pytest.fixture
def loglik(peis):
    np.savetxt("y.csv", simulated(find_model("sv")(**BASIC), 200))

    def run(source, *flags, model="mine.py:MySV"):
        Path("mine.py").write_text(source)
        return peis("loglik", "y.csv", "--model", model, *FLAGS, "--json", *flags)

    return run


def estimates(outcome):
    assert outcome.status == 0, outcome.err
    return np.array(json.loads(outcome.out)["estimates"])


def test_sv_as_a_users_file_gives_the_built_ins_estimates_in_workers_too(loglik):
    expected = estimates(loglik(MY_SV, model="sv"))
    np.testing.assert_allclose(estimates(loglik(MY_SV, "--jobs=2")), expected, rtol=1e-12)


def test_an_edit_is_compiled_even_when_it_is_in_a_module_that_the_file_imports(loglik):
    Path("extra_terms.py").write_text("SHIFT = 0.0")
    source = "import extra_terms\n" + MY_SV.replace("return -0.5", "return extra_terms.SHIFT - 0.5")
    before = estimates(loglik(source, "--method=bf"))
    __import__("extra_terms").SHIFT = 1.0
    np.testing.assert_allclose(estimates(loglik(source, "--method=bf")), before + 200)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("np.exp(-h)", "np.exp(-g)", "mine.py, line 11: `return -0.5"),
        ("np.exp(-h)", "(1 if h > 0 else 2)", "line 11"),
        ("np.log(2 * np.pi)", "__import__('math').lgamma(self.sigma2)", "gammaln"),
        ("self.c + x[0]", "self.c + x[1]", "line 10: `h = self.c + x[1]`: IndexError"),
        ("self.c + x[0]", "self.c + x", "line 9: log_measurement must return one number"),
        ("self.phi * x", "self.phi * x[0]", "line 13: transition_mean must return a list of 1"),
        ("return [self.sigma2]", "return [-self.sigma2]", "line 16: transition_covariance is not"),
        ("def initial_covariance", "def start", "does not define initial_covariance"),
        ("class MySV(Model):", "class MySV(Model)", "mine.py, line 4: expected ':'"),
        ("import numpy as np", "import nunpy as np", "line 1: `import nunpy as np`"),
        ("class MySV", "class MySv2", "Did you mean MySv2"),
        ("h = self.c + x[0]", "x[0] += self.c; h = x[0]", "line 10: `x[0] += self.c"),
        ("return [self.sigma2]", "return [[self.sigma2, 0], [1]]", "a list of variances or a"),
        ("class MySV", "@__import__('dataclasses').dataclass\nclass MySV", "not be a dataclass"),
        ("c = parameter()", "values = parameter()", "every model has a `values`"),
        ("+ h +", "+ np.log(y[0]) +", "gives no density"),
    ],
)
def test_a_mistake_gets_the_users_own_line(loglik, right, wrong, message):
    status, out, err = loglik(MY_SV.replace(right, wrong))
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]


def weibull(y, x):
    return stats.weibull_min.logpdf(y, 1.3, scale=np.exp(0.5 + x) / special.gamma(1 + 1 / 1.3))


@pytest.mark.parametrize(
    ("name", "extra", "log_density"),
    [
        ("poisson.py:Poisson", {}, lambda y, x: stats.poisson.logpmf(y, np.exp(0.5 + x))),
        (
            "binomial.py:Binomial",
            {},
            lambda y, x: stats.binom.logpmf(y, 20, special.expit(0.5 + x)),
        ),
        ("duration.py:Duration", {"shape": 1.3}, weibull),
    ],
    ids=["poisson", "binomial", "duration"],
)
def test_each_example_is_unbiased_against_a_grid_filter(name, extra, log_density):
    model = find_model(str(EXAMPLES / name))(c=0.5, phi=0.8, sigma2=0.3, **extra)
    y = simulated(model, 40)
    exact = ar1_grid(y, 0.8, 0.3, log_density).log_likelihood
    methods = [*both_fits(model, particles=8), choose_method(model, "sisr2")]
    for found in repeated(model, y, methods, 500):
        assert abs(z_score(found, exact)) < 4


@pytest.mark.parametrize("name", ["poisson.py:Poisson", "binomial.py:Binomial"])
def test_the_count_examples_refuse_one_fraction_among_many_counts(name):
    y = np.arange(1000) % 6.0
    y[502] = 2.5
    with pytest.raises(peis_cli.InputError, match=r"observation 503 is 2\.5"):
        peis_cli.loglik(y, str(EXAMPLES / name), {"c": 1, "phi": 0.5, "sigma2": 0.1})


def test_a_users_model_works_in_every_command(peis):
    model, values = f"{EXAMPLES}/poisson.py:Poisson", {"c": 4, "phi": 0.9, "sigma2": 0.01}
    config = {"model": model, "parameters": values, "n": 300, "methods": ["peis"], "particles": 8}
    Path("study.yaml").write_text(json.dumps(config | {"trajectories": 2, "evaluations": 2}))
    assert peis("benchmark", "--config=study.yaml", "--jobs=1").status == 0
    assert peis("simulate", "--config=study.yaml", "--format=csv", "--out=sim").status == 0
    data = "sim/n300/trajectory-0000.csv"
    truth = pd.read_csv(data, index_col="t")
    pd.testing.assert_frame_equal(truth, peis_cli.simulate(model, values, 300))

    fitted = peis("infer", data, "--model", model, "--draws=300", "--jobs=1", "--out=fit", "--json")
    assert "values as given" in fitted.err  # though they are smooth and positive, like prices
    for name, found in json.loads(fitted.out)["parameters"].items():
        assert abs(found["mean"] - values[name]) < 4 * found["sd"]
    assert (
        peis("smooth", data, "--model", model, "--from=fit", "--horizon=2", "--out=s").status == 0
    )
    states, intensity = pd.read_csv("s/states.csv", index_col="t"), np.exp(4 + truth.x_1)
    assert 0.8 < intensity.between(states.intensity_q05, states.intensity_q95).mean() < 0.97


@pytest.mark.parametrize(
    ("signals", "message"),
    [
        ("{'level': np.sum(x)}", "line 22: signals mixes paths"),
        ("{'x_1': x[0]}", "the name x_1"),
        ("[x[0]]", "a dictionary of numbers"),
    ],
)
def test_smooth_refuses_signals_that_would_mislead(peis, signals, message):
    Path("mine.py").write_text(f"{MY_SV}\n    def signals(self, x):\n        return {signals}\n")
    status, _, err = peis("smooth", "-", "--model=mine.py:MySV", *FLAGS, stdin="0.1\n-1\n0.5\n")
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    "draw", ["standard_normal(1)", "normal(0, 1, 2)", "standard_t(5, size=1)", "normal(size=4)"]
)
def test_a_forecast_refuses_an_observe_whose_draws_have_a_size(peis, draw):
    observe = f"    def observe(self, x, rng):\n        return [np.exp(x[0] / 2) * rng.{draw}[0]]\n"
    Path("mine.py").write_text(f"{MY_SV}\n{observe}")
    flags = ["--model=mine.py:MySV", *FLAGS, "--horizon=1"]
    status, _, err = peis("smooth", "-", *flags, stdin="0.1\n-1\n0.5\n")
    assert status == 2
    assert "Leave the size out" in err


def test_smooth_says_why_such_a_model_has_no_residuals(monkeypatch):
    def observe(self, x, rng):
        return np.exp((self.c + x) / 2) * rng.standard_normal(1)

    monkeypatch.setattr(SV, "observe", observe)  # a subclass would be compiled anew
    found = peis_cli.smooth([0.1, -1, 0.5], SV, BASIC, particles=8, jobs=1)
    assert any("no residuals" in warning for warning in found.warnings)
    assert found.states.filter(like="residual").isna().all(axis=None)


def test_classes_of_one_name_and_changed_variables_never_share_a_kernel():
    def shifted(shift):
        class Shifted(SV):
            def log_measurement(self, y, x):
                return super().log_measurement(y, x) + shift[0]

        return Shifted

    def value(model, jobs=1):
        return peis_cli.loglik([0.3], model, BASIC, method="bf", jobs=jobs).log_likelihood

    first, second = shifted(shift := [0.0]), shifted([1.0])
    base = value(first)
    found = [value(second), value(first), value(first, jobs=2)]
    shift[0] = 1.0
    assert [*found, value(first, jobs=2)] == pytest.approx([base + 1, base, base, base + 1])
