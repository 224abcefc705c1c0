import math
import resource
import signal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from peis_cli.errors import InputError, RunError
from peis_cli.runs.files import write_csv, write_file
from peis_cli.runs.journal import Journal

COLUMNS = {"i": int, "value": float, "label": str}
ROWS = [(0, 0.1 + 0.2, 'a, "b"'), (1, -math.inf, "é"), (2, 5e-324, "NA")]

labels = st.text(st.characters(exclude_categories=["Cc", "Cs"]), max_size=8)


@given(st.lists(st.tuples(st.integers(), st.floats(), labels), max_size=5))
def test_rows_come_back_to_the_last_bit(tmp_path_factory, rows):
    journal = Journal(tmp_path_factory.mktemp("journal") / "j.csv", COLUMNS)
    journal.append(rows)
    assert repr(list(journal.rows())) == repr(rows)


def test_a_tear_at_any_byte_costs_only_the_unfinished_rows(tmp_path):
    journal = Journal(tmp_path / "j.csv", COLUMNS)
    journal.append(ROWS)
    whole = journal.path.read_bytes()
    for cut in range(len(whole)):
        journal.path.write_bytes(whole[:cut] + b"\0" * 5000 * (cut % 2))  # as a power cut may leave
        kept = list(journal.rows())
        assert kept == ROWS[: max(whole[:cut].count(b"\n") - 1, 0)]
        journal.append(ROWS[len(kept) :])
        assert journal.path.read_bytes() == whole


@pytest.mark.parametrize("damage", [b"1,x,a\n", b"1,2\n", b"\xff,2,a\n"])
def test_a_damaged_row_is_named_by_its_line(tmp_path, damage):
    journal = Journal(tmp_path / "j.csv", COLUMNS)
    journal.path.write_bytes(b"i,value,label\n0,1.5,a\n" + damage)
    with pytest.raises(InputError, match=r"j\.csv, line 3"):
        list(journal.rows())


def test_a_write_that_runs_out_of_space_changes_nothing(tmp_path):
    journal = Journal(tmp_path / "j.csv", COLUMNS)
    journal.append(ROWS)
    before = journal.path.read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        with pytest.raises(RunError, match="cannot write"):
            journal.append(ROWS * 100)
        with pytest.raises(RunError, match="cannot write"):
            write_file(journal.path, "x" * 1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == {journal.path: before}


def test_text_in_a_csv_file_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["=1+1", "b", "c"], [[-0.5, "-x", math.nan]])
    assert (tmp_path / "t.csv").read_text() == "'=1+1,b,c\n-0.5,'-x,\n"
