"""The names that users' programs rely on. These lists may grow, and never shrink."""

import inspect
import json

import pytest
from typer.main import get_command

import peis_cli
from peis_cli.commands.main import app
from peis_cli.data.layout.source import EXAMPLES
from peis_cli.data.series import INPUTS
from peis_cli.data.zeros import ZEROS
from peis_cli.likelihood.densities.catalogue import FITS
from peis_cli.likelihood.methods import METHODS
from peis_cli.reporting.states import latest
from peis_cli.studies.application.config import ColumnSettings, ExperimentSettings
from peis_cli.studies.config.common import MethodSettings
from peis_cli.studies.simulation.config import StudySettings
from tests.inference.helpers import brief_training  # noqa: F401

DESIGN = "covariates variance_covariates lags exposure"
DESIGN_FLAGS = DESIGN.replace("_", "-")
READING = f"column input select dates decimal demean zeros {DESIGN_FLAGS}"
FLAGS = {
    "simulate": f"config format n trajectories seed out covariates-file {DESIGN_FLAGS}",
    "benchmark": "config methods particles evaluations n trajectories seed out jobs shard "
    f"scheduler overwrite data draws replications iterations covariates-file {READING}",
    "report": "",
    "loglik": f"model param method fit particles evaluations seed jobs json {READING}",
    "infer": "model algorithm draws particles prior param estimate method fit chains burn-in out "
    f"sequence demean overwrite seed jobs scheduler json {READING}",
    "smooth": f"model param from horizon particles fit out overwrite seed jobs json {READING}",
    "backtest": "model start param estimate prior draws particles fit out overwrite seed jobs json "
    + READING,
    "compare": "out overwrite json",
    "models": "json",
}
ARGUMENTS = {  # those that may be given by position, and then the keywords
    "simulate": ("model parameters n", f"seed trajectory covariates_file {DESIGN}"),
    "loglik": (
        "data model parameters",
        f"method fit particles evaluations input demean zeros seed jobs progress {DESIGN}",
    ),
    "infer": (
        "data model",
        "algorithm draws priors fixed estimate method fit particles chains burn_in input zeros out "
        f"sequence demean overwrite seed jobs scheduler progress {DESIGN}",
    ),
    "smooth": (
        "data model parameters",
        "posterior horizon particles fit input demean zeros out overwrite seed jobs progress "
        f"{DESIGN}",
    ),
    "load": ("folder", ""),
    "read": ("path", f"column select dates decimal input demean zeros {DESIGN}"),
    "backtest": (
        "data model parameters",
        "start fixed estimate priors draws particles fit covariates variance_covariates lags "
        "exposure input demean zeros out overwrite seed jobs progress",
    ),
    "compare": ("runs", "out overwrite"),
    "replay": ("folder", "n trajectory evaluation method"),
    "parameter": ("low high", "prior optional meaning"),
    "coefficients": ("low high", "prior meaning"),
}
CONFIG = "title model parameters n methods baseline fit particles evaluations seed"
CONFIG += f" covariates_file {DESIGN}"
METHOD = "method label particles fit threshold antithetic samples weights"
SIZES = "draws evaluations replications iterations burn_in"
KEYS = {
    StudySettings: f"{CONFIG} trajectories",
    MethodSettings: METHOD,
    ExperimentSettings: f"{CONFIG} {SIZES} kind priors training samples",
    ColumnSettings: f"{METHOD} {SIZES} training algorithm",
}
CHOICES = {
    "quadrature regression quartic grid": FITS,
    "bf sisr2 apf0 eis peis eis-partial eis-full peis-partial peis-full": METHODS,
    "auto returns prices log-prices": INPUTS,
    "auto rounded missing exact": ZEROS,
    "eur-usd eur-usd-gbp": EXAMPLES,
}
PARAMETERS = {
    "sv": "c phi sigma2 rho nu nu_state mu beta_A gamma_A",
    "two-factor-sv": "c phi_1 phi_2 sigma2_1 sigma2_2 rho_1 rho_2 nu nu_state mu beta_A gamma_A",
    "bivariate-sv": "c_1 c_2 c_3 phi_1 phi_2 phi_3 sigma2_1 sigma2_2 sigma2_3 mu_1 mu_2 "
    "beta_A_1 beta_A_2 gamma_A_1 gamma_A_2",
    "linear-gaussian": "phi sigma2 noise2 mu beta_A",
    "poisson": "c phi sigma2 beta_A",
    "negative-binomial": "c phi sigma2 size beta_A",
}
VALUES = {"phi": 0.8, "sigma2": 0.3, "noise2": 0.5}


def assert_has(found, names):
    assert not set(names.split()) - set(found)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command):
    flags = {flag for each in get_command(app).commands[command].params for flag in each.opts}
    assert {f"--{name}" for name in FLAGS[command].split()} <= flags


@pytest.mark.parametrize("function", ARGUMENTS)
def test_a_function_keeps_its_arguments(function):
    positional, keywords = map(str.split, ARGUMENTS[function])
    names = list(inspect.signature(getattr(peis_cli, function)).parameters)
    assert names[: len(positional)] == positional
    assert set(keywords) <= set(names)


def test_the_package_offers_only_its_promised_names():
    classes = {"InputError", "RunError", "Model", "Real", "Vector"}
    assert set(dir(peis_cli)) == {*ARGUMENTS, *classes}
    assert all(getattr(peis_cli, name) for name in classes)


@pytest.mark.parametrize("settings", KEYS)
def test_a_config_keeps_its_keys(settings):
    assert set(KEYS[settings].split()) <= set(settings.model_fields)


@pytest.mark.parametrize("names", CHOICES)
def test_a_flag_keeps_its_choices(names):
    assert_has(CHOICES[names], names)


def test_the_built_in_models_keep_their_parameters(peis):
    listed = json.loads(peis("models", "--json").out)["models"]
    for model, names in PARAMETERS.items():
        assert_has(listed[model]["parameters"] | listed[model]["coefficients"], names)


@pytest.fixture(scope="module")
def problem():
    return peis_cli.simulate("linear-gaussian", VALUES, n=30).y, "linear-gaussian"


def test_a_smoothing_keeps_its_columns_and_keys(problem):
    found = peis_cli.smooth(*problem, VALUES, horizon=1, particles=8, jobs=1)
    assert_has(dir(found), "states forecast tests failures fit warnings out plot")
    assert_has(found.states, "x_1_mean x_1_sd x_1_q05 x_1_q50 x_1_q95 x_1_filtered")
    assert_has(found.states, "log_score residual")
    assert_has(found.forecast, "y_mean y_sd y_q01 y_q05 y_q50 y_q95 y_q99")
    assert_has(found.forecast, "cumulative_y_q01 cumulative_y_es01 cumulative_y_es05")
    assert_has(latest(found), "periods last forecast tests failures warnings")


def test_backtests_and_their_comparison_keep_their_columns_and_keys(problem):
    size = {"start": 21, "draws": 32, "particles": 64, "jobs": 1}
    one, other = (peis_cli.backtest(*problem, VALUES | {"phi": phi}, **size) for phi in (0.8, 0.5))
    keys = "periods log_score log_score_se tests failures fit refreshes settings warnings"
    assert_has(one.as_dict(), keys)
    assert_has(dir(one), f"{keys} predictions out plot")
    assert_has(one.predictions, "y log_score pit q01 q05 q95 q99 es01 es05 residual")
    tests = one.tests["y"]
    assert_has(tests, "kolmogorov_smirnov jarque_bera berkowitz ljung_box ljung_box_squares")
    assert_has(tests["q01"], "exceedances expected kupiec independence christoffersen")
    assert_has(tests["es01"], "du_escanciano")
    compared = peis_cli.compare(one, other)
    assert_has(dir(compared), "runs summary warnings out plot")
    assert_has(compared.as_dict()["runs"][0], "out model log_score difference")


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize(
    ("asked", "figures"),
    [
        ({"draws": 40}, "log_marginal_likelihood probability"),
        ({"algorithm": "ml"}, "free_parameters aic bic"),
    ],
)
def test_inferences_and_their_comparison_keep_their_keys(problem, asked, figures):
    fixed = ({"phi": phi, "sigma2": 0.3} for phi in (0.8, 0.5))
    one, other = (peis_cli.infer(*problem, fixed=each, jobs=1, **asked) for each in fixed)
    assert_has(dir(one), "summary draws weighted_draws statistics settings out plot to_arviz")
    assert_has(one.as_dict(), "parameters fit sequence zeros failures warnings")
    assert_has(peis_cli.compare(one, other).as_dict()["runs"][0], f"out model {figures}")
