import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from peis_cli.reporting.render.table import Panel, TextTable, as_text, number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (60642.4, "60,642"),
        (0.9996, "1.00"),
        (0.0020, "0.00200"),
        (-3e-9, "-3.00e-9"),
        (math.nan, "n/a"),
    ],
)
def test_numbers_are_rounded_for_reading(value, text):
    assert number(value) == text


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_rounded_number_keeps_three_significant_digits(value):
    assert float(number(value).replace(",", "")) == pytest.approx(value, rel=0.005, abs=0)


def test_the_columns_of_all_panels_line_up_and_text_is_not_taken_for_a_number():
    panels = [
        Panel(["", "1e3"], [["a", "0.50"]], "one"),
        Panel(["", "B"], [["b", "12,345"]], "two"),
    ]
    lines = [line for line in as_text(TextTable("", panels)).splitlines() if line]
    assert len(set(map(len, lines))) == 1
    assert [line.split()[-1] for line in lines[:3:2]] == ["1e3", "0.50"]
