"""The manual's page of the built-in models says what the code does."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from peis_cli.inference.parameters.priors import parse_prior
from peis_cli.reporting.catalogue import catalogue

PAGE = (Path(__file__).parents[1] / "docs" / "built-in-models.md").read_text(encoding="utf-8")
SECTIONS = dict(part.split("\n", 1) for part in PAGE.split("\n## ")[1:])
MODELS = catalogue()["models"]


def test_the_page_lists_every_model_and_no_other():
    assert re.findall(r"^\| \[`(.+?)`\]\(#", PAGE, re.M) == list(MODELS)


@pytest.mark.parametrize("model", MODELS)
def test_a_models_table_has_its_parameters_ranges_and_priors(model):
    shown = {}
    for line in re.findall(r"^\| \[?`.*", SECTIONS[model], re.M):
        names, limits, prior, _ = (cell.strip() for cell in line.strip("|").split("|"))
        for bracket, name in re.findall(r"(\[?)`(\w+)`", names):
            own = f"a finite {name}" if limits == "any" else re.sub(r"\w+_i", name, limits)
            shown[name] = bool(bracket), own, None if prior == "scaled" else prior.strip("`")
    declared = MODELS[model]["parameters"] | MODELS[model]["coefficients"]
    assert shown == {k: (v["optional"], v["range"], v["prior"]) for k, v in declared.items()}


@pytest.mark.parametrize(
    ("name", "at", "theirs"),
    [
        ("phi", [-0.5, 0.9], lambda phi: stats.beta.pdf((phi + 1) / 2, 5, 1.5) / 2),
        ("sigma2", [0.02, 1.5], lambda sigma2: stats.chi2.pdf(sigma2, 1)),
        ("nu", [3, 30], lambda nu: 0.1 * np.exp(-0.1 * (nu - 2))),
    ],
)
def test_stochvols_priors_are_rightly_translated(name, at, theirs):
    text = re.search(f"`{name}=(.+?)`", SECTIONS["Coming from stochvol"])[1]
    ours = np.exp(parse_prior(name, text).log_density(np.array(at)))
    assert ours == pytest.approx(theirs(np.array(at)))
