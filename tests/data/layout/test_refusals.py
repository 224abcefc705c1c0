"""What a file leaves open is refused with the place and the flag, and the flag settles it."""

import gzip

import pytest

from peis_cli.data.layout import source

STACKED = "tic,date,r\nA,2020-01-02,1\nA,2020-01-03,-2\nB,2020-01-02,3\nB,2020-01-03,-4\n"
GROSS = "g\n" + "1.01\n0.98\n1.0\n1.02\n0.99\n" * 8


@pytest.mark.parametrize(
    ("text", "words", "flags", "first"),
    [
        ("a,b\n1,-2\n-3,4\n", ["(a, b)", "--column"], {"column": "B"}, -2),
        ("1.5 -2\n-3 4\n", ["(1, 2)", "--column"], {"column": "2"}, -2),
        (STACKED, ["column tic", '--select "tic=A"'], {"select": "tic=B"}, 3),
        (STACKED.replace("tic", "firm"), ["--select"], {"select": "firm=B"}, 3),
        (
            "date,r\n2020-01-02,1\n2020-01-03,-2\n2020-01-02,3\n",
            ["line 4", "line 2", "2020-01-02", "--dates ignore"],
            {"dates": "ignore"},
            1,
        ),
        ("date,r\n01/02/2020,1\n02/01/2020,-2\n", ["line 2", "--dates dmy"], {"dates": "dmy"}, -2),
        ("date,r\n2020-01-02,1\n2020-02-30,-2\n", ["line 3", "--dates"], {"dates": "ignore"}, 1),
        ("date,r\nW2 '20,1\nW1 '20,-2\n", ["line 2", "--dates"], {"dates": "ignore"}, 1),
        ("close\n5\n0\n6\n", ["line 3", "above zero", "--input"], {"input": "returns"}, 5),
        (GROSS, ["column g", "--input"], {"input": "returns"}, 1.01),
        ("t;r\n1;1,250\n2;-2,500\n", ["line 2", "--decimal"], {"decimal": "comma"}, 1.25),
        ("t;r\n1;1.250\n2;-2.500\n", ["line 2", "--decimal"], {"decimal": "comma"}, 1250),
        ("3,5\n-1,2\n", ["line 1", "--decimal"], {"decimal": "comma"}, 3.5),
        ("close,r\n5,1\n5,-2\n5,3\n", ["column close", "constant", "--column"], {"column": "r"}, 1),
    ],
)
def test_the_flag_that_a_refusal_names_settles_it(read, refusal, text, words, flags, first):
    message = refusal(text)
    assert all(word in message for word in words), message
    assert read(text, **flags).y[0, 0] == first


@pytest.mark.parametrize("cell", ["about 1.5", "1.5x", "inf", "#DIV/0!", "1.2.3"])
@pytest.mark.parametrize("row", [0, 2, 4])
@pytest.mark.parametrize("dated", [False, True])
def test_text_in_a_number_cell_is_refused_even_in_the_first_or_last_row(refusal, cell, row, dated):
    cells = ["0.5", "-1.5", "2.5", "-0.25", "1.75"]
    cells[row] = cell
    lines = [f"2020-01-1{i}," * dated + text for i, text in enumerate(cells)]
    message = refusal("\n".join(["date," * dated + "r", *lines]))
    assert f"line {row + 2}: {cell!r} in column r" in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("date,close\n", "no rows of numbers"),
        ("<!DOCTYPE html><p>1</p>", "web page"),
        (b"\xd0\xcf\x11\xe0 old workbook", "Save it as CSV"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("r\n0.5\n-1\noops\n", "line 4: 'oops'"),
        ("date,r\noops,0.5\n2020-01-02,1\n2020-01-03,-1\n", "line 2: 'oops' is not a date"),
        ("r\nabout 0.5\n" + "1.5\n-1.5\n" * 9, "line 2: 'about 0.5'"),
        ("close\n5\n", "two periods"),
        ("date,close\n2020-01-02,12,5\n2020-01-03,13,5\n", "line 2 has 3 cells"),
        ("date,open,close\n2020-01-02,1,2\n2020-01-03,3\n2020-01-06,4,5\n", "line 3 has 2 cells"),
        ("t;r\n1;0,5\n2;-1.25\n3;2,5\n", "line 3"),
        ("p\n" + "50\n51\n52\n" * 5 + "-37\n50\n", "line 17"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(refusal, content, words):
    assert words in refusal(content)


def test_misspelt_names_get_the_right_spelling(refusal):
    assert "Did you mean close?" in refusal("close\n1\n2\n", column="clsoe")
    assert "Did you mean prices?" in refusal("close\n1\n2\n", input="price")
    assert "one of A, B" in refusal(STACKED, select="tic=C")


def test_one_stock_is_not_two_series(refusal):
    assert "takes 2" in refusal("Close,Adj Close\n10,9\n11,10\n", series=2)
    assert "different" in refusal("a,b\n1,-2\n-3,4\n", series=2, column="a,a")


def test_a_file_over_the_limit_is_refused_even_if_packed(refusal, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 100)
    assert "limit" in refusal("1\n" * 100)
    assert "limit" in refusal(gzip.compress(b"1\n" * 100))
