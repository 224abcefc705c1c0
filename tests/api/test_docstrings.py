"""Every public name describes its parameters, and has an example that runs."""

import doctest
import inspect
import re
import shlex

import pytest

import peis_cli
from peis_cli.reporting.posterior import InferenceReport

ALIASES = ("Real", "Vector")  # of types, which cannot have docstrings, so Model's has them
PUBLIC = {name: getattr(peis_cli, name) for name in peis_cli.__all__ if name not in ALIASES}
PUBLIC |= {"plot": InferenceReport.plot, "to_arviz": InferenceReport.to_arviz}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"RunError"}))
def test_a_docstring_describes_each_parameter_and_no_other(name):
    section = inspect.getdoc(PUBLIC[name]).partition("Parameters\n---")[2].split("\n\n")[0]
    entries = re.findall(r"^\**([\w, ]+) : .+\n    \S", section, re.M)
    described = [each for entry in entries for each in entry.split(", ")]
    assert sorted(described) == sorted(inspect.signature(PUBLIC[name]).parameters.keys() - {"self"})


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstrings_example_gives_what_it_shows(peis, monkeypatch, name):
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    examples = inspect.getdoc(PUBLIC[name]).partition("Examples\n--------\n")[2]
    for command in re.findall("^After `peis (.+)`:", examples):
        assert peis(*shlex.split(command)).status == 0
    test, said = doctest.DocTestParser().get_doctest(examples, {}, name, None, 0), []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(test, out=said.append)
    assert attempted and not failed, "".join(said)
