"""The names that users' programs rely on. These lists may grow, and never shrink."""

import inspect

import pytest
from typer.main import get_command

import peis_cli
from peis_cli.commands.main import app
from peis_cli.studies.application.config import ColumnSettings, ExperimentSettings
from peis_cli.studies.config.common import MethodSettings
from peis_cli.studies.simulation.config import StudySettings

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
