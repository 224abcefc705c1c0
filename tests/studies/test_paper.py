import pytest

from peis_cli.studies.config.file import read_config, shipped_configs
from peis_cli.studies.paper import paper_table, paper_variances
from peis_cli.studies.simulation.config import read_study


def plan(number, **changes):
    config = read_config(shipped_configs() / f"table{number}.yaml")
    return read_study(config.override(**changes)).plan


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_each_shipped_config_is_the_papers_study_at_full_size(number):
    ours = plan(number)
    assert paper_table(ours).number == number
    assert list(ours.entries) == list(paper_table(ours).printed)
    assert len(paper_variances(ours)) == 3 * len(ours.methods)
    assert (ours.trajectories, ours.evaluations) == (500, 20)


@pytest.mark.parametrize(
    "change", [{"particles": 100}, {"n": 1000}, {"parameters": plan(1).parameters | {"nu": 8}}]
)
def test_the_papers_variances_are_not_set_beside_another_study(change):
    assert paper_variances(plan(1, **change)) == {}


def test_only_a_method_with_all_of_the_papers_settings_is_compared():
    methods = ["peis", {"method": "eis-partial", "label": "mine"}, {"method": "bf", "threshold": 1}]
    assert paper_variances(plan(3, n=5000, methods=methods)) == {
        (5000, "peis"): "0.030",
        (5000, "mine"): "0.217",
    }
    assert {label for _, label in paper_variances(plan(4, fit="quadrature"))} == {"bf", "apf0"}
