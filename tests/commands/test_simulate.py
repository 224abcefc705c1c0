import numpy as np
import pytest

from tests.studies.helpers import read_csv


@pytest.mark.parametrize(
    ("config", "series", "states"),
    [("table1.yaml", ["y"], ["x_1", "x_2"]), ("table4", ["y_1", "y_2"], ["x_1", "x_2", "x_3"])],
)
def test_csv_and_npz_hold_the_same_trajectories(peis, config, series, states):
    flags = ("simulate", "--config", config, "--n", "5,20", "--trajectories", 3, "--out", "o")
    assert peis(*flags).out.split() == ["o/n5.npz", "o/n20.npz"]
    assert peis(*flags, "--format", "csv").status == 0
    rows, arrays = read_csv("o/n20/trajectory-0002.csv"), np.load("o/n20.npz")
    assert list(rows[0]) == ["t", *series, *states]
    assert [int(row["t"]) for row in rows] == list(range(1, 21))
    for name, columns in (("y", series), ("x", states)):
        assert arrays[name][2].tolist() == [[float(row[c]) for c in columns] for row in rows]


def test_a_trajectory_depends_on_the_seed_but_not_on_the_size_of_the_study(peis):
    def first(*flags):
        assert peis("simulate", *flags).status == 0
        return np.load("results/table1/n10.npz")["y"][0].tolist()

    alone = first("--n", 10, "--trajectories", 1)
    assert first("--n", "4,10", "--trajectories", 3) == alone
    assert first("--n", 10, "--trajectories", 1, "--seed", 1) != alone


def test_files_left_by_a_larger_simulation_are_warned_of(peis):
    flags = ("simulate", "--format", "csv", "--n", 3, "--trajectories")
    assert peis(*flags, 5).err == ""
    assert "also holds 3 trajectories from an earlier command" in peis(*flags, 2).err


def test_an_unknown_format_is_refused(peis):
    outcome = peis("simulate", "--format", "cvs")
    assert outcome.status == 2
    assert "Did you mean csv?" in outcome.err
