"""A series written in a random layout is read back, and no file at all makes the reader crash."""

import csv
import io
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from peis_cli.errors import InputError

many = settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])

DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y"]

layouts = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t| "),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "date_format": st.sampled_from([None, *DATE_FORMATS]),
        "missing": st.sampled_from(["NA", "null", ".", "#N/A"]),
        "unit": st.sampled_from(["{}", "${}", "{}€", "{}%"]),
    }
    | dict.fromkeys(["comma", "groups", "header", "title", "footer", "reversed"], st.booleans())
)


def write(values, days, layout):
    def spell(value):
        if np.isnan(value):
            return layout["missing"]
        text = f"{value:,.4f}" if layout["groups"] else f"{value:.4f}"
        text = text.translate(str.maketrans(",.", ".,")) if layout["comma"] else text
        return layout["unit"].format(text)

    rows = [[spell(value) for value in row] for row in values]
    names = ["Société", "Zürich"][: values.shape[1]]
    if spelling := layout["date_format"]:
        rows = [[day.strftime(spelling), *row] for day, row in zip(days, rows, strict=True)]
        rows, names = rows[:: -1 if layout["reversed"] else 1], ["Date", *names]
    above = [["Daily figures"], []] * layout["title"] + [names] * layout["header"]
    below = [[], ["Source: simulated"]] * layout["footer"]
    text = io.StringIO()
    dialect = {"lineterminator": layout["line_end"], "quoting": layout["quoting"]}
    csv.writer(text, delimiter=layout["separator"], **dialect).writerows(above + rows + below)
    return text.getvalue().encode(layout["encoding"])


@many
@given(layouts, st.integers(0, 10**6), st.integers(1, 2), st.booleans())
def test_a_series_survives_any_layout(read, layout, seed, width, prices):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(40, width))
    values = np.round(1000 * np.exp(values.cumsum(axis=0) / 100) if prices else values, 4)
    values[rng.random(values.shape) < 0.05] = np.nan
    days = [date(1999, 12, 1) + timedelta(i) for i in range(len(values))]
    content = write(values, days, layout)
    # Bare lines such as 12,5 are one number or two, and only the user knows which.
    bare = layout["comma"] and not (layout["header"] or layout["date_format"]) and width == 1
    series = read(content, series=width, decimal="comma" if bare else "auto")
    if prices:
        whole = ~np.isnan(values).any(axis=1)
        days = np.array(days)[whole][1:].tolist()
        assert_allclose(series.y, 100 * np.log(values[whole][1:] / values[whole][:-1]), atol=1e-11)
    else:
        assert_array_equal(series.y, values)
    if layout["date_format"]:
        assert series.dates.tolist() == days


@many
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, unique=True))
def test_every_float_is_read_back_exactly(read, values):
    values = [value for value in values if value not in (-99.99, -999, -999.99, -9999)] or [1.0]
    assert read("\n".join(["y", *map(repr, values)]), returns=False).y[:, 0].tolist() == values


PIECES = [*',,;\t "\n\n\n#-', "1", "0", "-2.5", "1,5", "NA", "date", "close", "t", "id", "Total"]
PIECES += ["2020-01-02", "1/2/20", "20200103", "year", "month", "12:30", "9" * 12, "²"]


@many
@given(st.one_of(st.binary(), st.lists(st.sampled_from(PIECES), max_size=40).map("".join)))
def test_any_file_is_either_read_or_refused(read, content):
    with suppress(InputError):
        y = read(content).y
        assert np.isfinite(y).any()
        assert not np.isinf(y).any()
