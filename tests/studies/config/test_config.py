import codecs
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from peis_cli.errors import InputError
from peis_cli.models.factor_sv import SV
from peis_cli.studies.config.file import find_config, read_config, shipped_configs
from peis_cli.studies.simulation.config import read_study

CONFIG = """\
title: Café
model: sv
parameters:
  c: -0.5
  phi: 0.98
  sigma2: 0.02
n: [1000]
methods: [apf0, peis]
particles: 10
trajectories: 2000
evaluations: 20
"""


def plan_of(folder, content, methods=None):
    path = folder / "study.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_study(read_config(path), methods).plan


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.02", "2e-2"),
        ("0.98", ".98"),
        ("-0.5", "\N{MINUS SIGN}0.5"),
        ("0.98", "'0.98'  # persistent"),
        ("[1000]", "1e3"),
        ("[1000]", "1,000"),
        ("[1000]", "\n- 1_000\n- 1000.0"),
        ("2000", "2,000"),
        ("particles: 10", "N: 010"),
        ("[apf0, peis]", "[APF(0), P-EIS]"),
        ("[apf0, peis]", "apf (0), p-eis"),
        ("peis]", "{method: peis, S: 50, fit: Regression, antithetic: Yes, threshold: .9}]"),
        ("[apf0, peis]", "[&a {method: apf0}, {<<: *a, method: peis}]"),
        ("model: sv", "model:\N{NO-BREAK SPACE}SV\t"),
        ("\n", "\r\n"),
        ("\n", "\r"),
    ],
)
def test_a_config_means_what_the_person_meant(tmp_path, old, new):
    assert plan_of(tmp_path, CONFIG.replace(old, new)) == plan_of(tmp_path, CONFIG)


@pytest.mark.parametrize(
    "content",
    [
        *(CONFIG.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        codecs.BOM_UTF16_BE + CONFIG.encode("utf-16-be"),
    ],
    ids=range(6),
)
def test_the_encoding_does_not_matter(tmp_path, content):
    assert plan_of(tmp_path, content) == plan_of(tmp_path, CONFIG)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("particles", "partcles", "line 9: unknown key 'partcles'. Did you mean particles?"),
        ("sigma2", "sigma", "line 6: unknown sv parameter 'sigma'. Did you mean sigma2?"),
        ("sv", "two-factor", "line 2: unknown model 'two-factor'. Did you mean two-factor-sv?"),
        (" [apf0, peis]", "\n- bf\n- pies", "line 10: unknown method 'pies'. Did you mean peis?"),
        ("peis]", "{method: peis, treshold: 1}]", "line 8: unknown key 'treshold'. Did you mean"),
        ("peis]", "\n {method: peis,\n  threshold: 2}]", "line 10: threshold is 2, but"),
        ("peis]", "APF0]", "line 8: apf0 is listed twice"),
        ("peis]", "eis-full]", "line 8: eis-full is for Student's t state shocks"),
        ("title: Café", "baseline: ies", "line 1: unknown method 'ies'"),
        ("title: Café", "fit: quadratur", "line 1: unknown fit 'quadratur'. Did you mean"),
        ("title: Café", "evaluations: 5", "line 11: evaluations is given twice, first on line 1"),
        ("title: Café", "N: 5", "line 9: particles is given twice"),
        ("0.98", "1.2", "line 5: phi is 1.2, but sv needs -1 < phi < 1."),
        ("0.98", "0,98", "line 5: phi is 0,98, but it must be one finite number"),
        ("0.98", ".nan", "line 5: phi is .nan, but it must be one finite number"),
        ("  phi: 0.98\n", "", "line 3: sv also needs a value for phi."),
        ("particles: 10", "N: 11", "line 9: peis draws antithetic pairs"),
        ("particles: 10", "N: 1e7", "line 9: particles is 1e7, but it may be at most 1,000,000."),
        (
            "particles: 10",
            "particles:",
            "line 9: particles is empty, but it must be a whole number",
        ),
        ("particles: 10\n", "", "study.yaml: particles is missing"),
        ("[1000]", "[2.5]", "line 7: n is 2.5, but it must be a whole number."),
        ("[1000]", "[]", "line 7: n is [], but it must not be empty."),
        ("[1000]", "[2,500]", "line 7: 2,500 could be one number or two"),
        ("[1000]", "2,500", "line 7: 2,500 could be one number or two"),
        ("[1000]", "10.000", "line 7: n is 10.000, but that could be 10 or 10000"),
        ("evaluations: 20", "evaluations: 1e5", "the limit is 100,000,000"),
        ("[1000]", "[1000", "line 7: this is not valid YAML"),
        ("  phi", "\tphi", "Indent with spaces"),
        ("Café", "Table 1: SV", "line 1: this is not valid YAML"),
        ("Café", "\0\1", "line 1: this is not plain text"),
        ("Café", "[" * 5000, "line 1: a config may nest only 10 levels deep."),
        ("Café", "&loop [*loop]", "may nest only 10 levels deep."),
        ("Café", f"[&a [{'x, ' * 50}], &b [{'*a, ' * 50}], [{'*b, ' * 50}]]", "only 10,000 values"),
        ("Café", "x" * 100_000, "is over 100,000 bytes"),
        (CONFIG, "", "line 1: a config is made of `key: value` lines."),
    ],
    ids=lambda text: text[:20].replace("\0", ""),
)
def test_a_fault_gets_its_file_its_line_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        plan_of(tmp_path, CONFIG.replace(old, new))
    assert "study.yaml" in str(caught.value)
    assert "\n" not in str(caught.value)


@given(
    st.integers(0, len(CONFIG)), st.integers(0, 9), st.text("[]{}:,-&*!|>?'\"\n 0e.N~", max_size=5)
)
def test_a_slip_of_the_keyboard_never_crashes(tmp_path_factory, start, lost, typed):
    content = CONFIG[:start] + typed + CONFIG[start + lost :]
    with suppress(InputError):
        assert plan_of(tmp_path_factory.mktemp("slip"), content).evaluations >= 2


@pytest.mark.parametrize(
    ("asked", "methods", "baseline"),
    [
        ("baseline: APF(0)", None, "apf0"),
        ("", None, "peis"),
        ("baseline: eis", None, "peis"),
        ("baseline: peis", "sisr2,bf", "sisr2"),
    ],
)
def test_a_baseline_that_is_not_run_gives_way_to_the_first_eis_method_or_the_first(
    tmp_path, asked, methods, baseline
):
    assert plan_of(tmp_path, CONFIG + asked, methods).baseline == baseline


def test_a_variant_inherits_the_studys_settings_unless_it_has_its_own(tmp_path):
    variants = "[bf, eis, {method: peis, label: Mine, N: 4, S: 20, weights: ordinary}]"
    config = CONFIG.replace("[apf0, peis]", variants) + "fit: quadrature"
    bf, eis, mine = plan_of(tmp_path, config).methods
    assert (bf.fit, eis.fit, eis.particles) == (None, "quadrature", 10)
    assert (mine.fit, mine.samples, mine.particles, mine.weights) == (
        "regression",
        20,
        4,
        "ordinary",
    )
    assert plan_of(tmp_path, config, "mine").methods == [mine]
    assert plan_of(tmp_path, CONFIG).entries["peis"].fit == "regression"


def test_a_bare_name_is_sought_here_then_in_configs_then_in_the_package(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert find_config("table1.yaml") == shipped_configs() / "table1.yaml"
    (tmp_path / "configs").mkdir()
    for path in (tmp_path / "configs/table1.yaml", tmp_path / "table1.yaml"):
        path.touch()
        assert find_config("table1.yaml").resolve() == path
    with pytest.raises(InputError, match="no config file at elsewhere"):
        find_config("elsewhere/table1.yaml")


def test_a_model_file_is_sought_beside_the_config_then_here_and_stored_without_a_path(
    tmp_path, monkeypatch
):
    sought = []
    monkeypatch.setattr(
        "peis_cli.studies.config.common.find_model", lambda name: sought.append(name) or SV
    )
    config = CONFIG.replace("model: sv", "model: mine.py:Mine")
    plan_of(tmp_path, config)
    (tmp_path / "mine.py").touch()
    assert plan_of(tmp_path, config).model == "mine.py:Mine"
    assert sought == ["mine.py:Mine", f"{tmp_path}/mine.py:Mine"]
