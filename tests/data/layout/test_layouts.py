"""The same few numbers, as vendors, spreadsheets and statistics packages write them."""

import gzip
import io
import zipfile
from datetime import datetime
from math import log, nan

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from peis_cli.data.spelling.numbers import is_number

RETURNS = [0.5, -1.25, 2.0]
FROM_PRICES = [100 * log(1250 / 1200.5), 100 * log(990.25 / 1250)]
PLAIN = "date,close\n2020-03-12,1200.5\n2020-03-13,1250\n2020-03-16,990.25\n"

PRICE_FILES = {
    "plain": PLAIN,
    "adjusted close": "Date,Open,Close,Adj Close,Volume\n2020-03-12,1,2,1200.5,7\n"
    "2020-03-13,2,5,1250,8\n2020-03-14,null,null,null,null\n2020-03-16,3,4,990.25,6\n",
    "three header rows": "Price,Close,Open\nTicker,AB,AB\nDate,,\n"
    "2020-03-12 00:00:00-04:00,1200.5,1\n2020-03-13 00:00:00-04:00,1250,3\n"
    "2020-03-16 00:00:00-04:00,990.25,2\n",
    "quoted, newest first": '\ufeff"Date","Price","Vol."\n"03/16/2020","990.25","1.2M"\n'
    '"03/13/2020","1,250.00","3K"\n"03/12/2020","1,200.50","2K"\n',
    "currency": "Date,Close/Last\n3/16/20,$990.25\n3/13/20,$1250\n3/12/20,$1200.50\n",
    "German": "Beispiel AG\n\nDatum;Eröffnung;Schluss\n12.03.2020;1,0;1.200,50 €\n"
    "13.03.2020;2,0;1.250\n16.03.2020;4,0;990,25\n".encode("cp1252"),
    "row names": '"","date","GE.Adjusted"\n"1","2020-03-12",1200.5\n"2","2020-03-13",1250\n'
    '"3","2020-03-16",990.25\n',
    "aligned": "Date         Open  Adj Close\nMar 12, 2020  1.5   1200.5\n"
    "Mar 13, 2020  1.7   1250\nMar 16, 2020  1.2    990.25\n",
    "compact dates, no header": "20200316 990.25\n20200313 1250\n20200312 1200.5\n",
    "a currency sign between date and price": "20200316 $990,25\n20200313 $1250,00\n"
    "20200312 $1200,50\n",
    "serial dates": "date,AB\n43906,990.25\n43903,1250\n43902,1200.5\n",
    "Unix time": "timestamp,AB\n1584316800,990.25\n1584057600,1250\n1583971200,1200.5\n",
    "date in parts": "year,month,day,AB\n2020,3,16,990.25\n2020,3,13,1250\n2020,3,12,1200.5\n",
    "title and total": f"Prices, daily\nRows,3\n\n{PLAIN}Total,3440.75\n\nSource: made up\n",
    "a firm called Total": PLAIN.replace("\n2", "\nTotal SA,2").replace("date", "firm,date"),
    "declared separator": "sep=|\n" + PLAIN.replace(",", "|"),
    "UTF-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
}

RETURN_FILES = {
    "bare": "0.5\n-1.25\n2",
    "decimal commas in one column": "r\n0,5\n-1,25\n2\n",
    "percent signs": "change\n+0.5%\n\u22121.25 %\n2%\n",
    "brackets for negatives": "r\n0.5\n(1.25)\n2\n",
    "simulated": "t,y,x_1,x_2\n1,0.5,3,4\n2,-1.25,5,1\n3,2.0,7,9\n",
    "pandas": ",0\n0,0.5\n1,-1.25\n2,2.0\n",
    "R's write.table": '"x"\n"1" 0.5\n"2" -1.25\n"3" 2\n',
    "NumPy's savetxt": "# t y\n1 5.0e-01\n2 -1.25e+00\n3 2.0e+00\n",
    "comments": "# made up\nr\n0.5\n# a note\n-1.25\n2\n",
    "units": "r\n-\n0.5\n-1.25\n2\n",
    "export details": "Exported,today\nRows,3\n\n0.5\n-1.25\n2\n",
    "a number for a name": "date,10107\n20200312,0.5\n20200313,-1.25\n20200316,2\n",
    "months": "Text, and more\n\n,AB\n202001, 0.5\n202002, -1.25\n202003, 2\n"
    "\n Annual\n,AB\n2020, 9\n",
    "date and time": "Date,Time,r\n2020-03-12,2:00 PM,2\n2020-03-12,12:30 PM,-1.25\n"
    "2020-03-12,9:30 AM,0.5\n",
    "the hour that comes twice": "time,r\n2020-11-01T01:00-04:00,0.5\n"
    "2020-11-01T01:30-04:00,-1.25\n2020-11-01T01:00-05:00,2\n",
    "across a century": "date,r\n30-Dec-60,0.5\n31-Dec-99,-1.25\n03-Jan-00,2\n",
}


@pytest.mark.parametrize("layout", PRICE_FILES)
def test_prices_give_the_same_dated_returns_in_every_layout(read, layout):
    series = read(PRICE_FILES[layout])
    assert_allclose(series.y[:, 0], FROM_PRICES, rtol=1e-12)
    assert list(map(str, series.dates)) == ["2020-03-13", "2020-03-16"]


@pytest.mark.parametrize("layout", RETURN_FILES)
def test_returns_are_used_as_given_in_every_layout(read, layout):
    assert read(RETURN_FILES[layout]).y[:, 0].tolist() == RETURNS


@pytest.mark.parametrize("cell", ["1% 2%", "20200102 $31.5", "7 $.5", "12 € 345"])
def test_a_unit_between_two_numbers_does_not_join_them(cell):
    assert not is_number(cell)


def test_a_workbook_is_read_from_its_sheet_of_numbers(read, workbook):
    rows = [[datetime(2020, 3, day), p] for day, p in [(16, 990.25), (13, 1250), (12, 1200.5)]]
    content = workbook(notes=[["Notes"]], data=[["Title"], [], ["Date", "Close"], *rows])
    assert_allclose(read(content).y[:, 0], FROM_PRICES)


def test_a_workbook_s_points_may_mark_thousands_beside_a_decimal_comma(read, refusal, workbook):
    rows = [["900", "2,86", 0.125], ["2.100", "3,5", 1.25], ["1.250", "4", 2.5]]
    content = workbook(data=[["text", "rate", "stored"], *rows])
    assert "--decimal comma" in refusal(content, column="text", returns=False)
    found = read(content, column="text", decimal="comma", returns=False)
    assert found.y[:, 0].tolist() == [900, 2100, 1250]
    assert read(content, column="stored", returns=False).y[:, 0].tolist() == [0.125, 1.25, 2.5]


def test_a_column_is_found_however_its_accents_are_stored(read):
    content = "a,de\u0301ce\u0300s\n7,3\n2,0\n9,5\n"
    assert read(content, column="d\xe9c\xe8s", returns=False).y[:, 0].tolist() == [3, 0, 5]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_never_read(read, refusal, workbook, state):
    longer = {state: [[(-1.5) ** i] for i in range(9)]}
    assert read(workbook(**longer, shown=[[r] for r in RETURNS])).y[:, 0].tolist() == RETURNS
    assert f"Unhide {state}" in refusal(workbook(**longer))


@pytest.mark.parametrize("cell", ['"a\nb"', '"a,\r\n\r\n""b"", 5\nc"', '"7\n2020-01-01"'])
@pytest.mark.parametrize("form", ["{day},{note},{r}", "{note};{day};{r}", "{day}\t{r}\t{note}"])
@pytest.mark.parametrize("broken", [[0], [1], [3], [0, 1, 2, 3]])
def test_a_quoted_cell_may_hold_line_breaks(read, cell, form, broken):
    rows = [("date", "r"), *((f"2020-03-1{i}", r) for i, r in enumerate(RETURNS))]
    lines = [
        form.format(day=day, r=r, note=cell if i in broken else "note")
        for i, (day, r) in enumerate(rows)
    ]
    series = read("\n".join(lines))
    assert (series.columns, series.y[:, 0].tolist()) == (("r",), RETURNS)


def test_lines_keep_their_numbers_below_a_line_break_in_a_cell(refusal):
    assert "line 5: 'x'" in refusal('t,note,r\n1,"a\nb",0.5\n2,c,-1.5\n3,d,x\n4,e,2.5\n')


def test_two_stray_quotes_do_not_swallow_a_row(read):
    assert read('t,r,note\n1,0.5,a\n2,-1.25,"\n3,2,"\n').y[:, 0].tolist() == RETURNS


def test_a_zip_of_one_file_is_read(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("prices.csv", PLAIN)
    assert_allclose(read(content.getvalue()).y[:, 0], FROM_PRICES)


@pytest.mark.parametrize("mark", ["NA", "nan", "#N/A", ".", '""', "-99.99", "-999", "B", "-66"])
def test_a_missing_return_is_a_missing_observation(read, mark):
    assert_array_equal(read(f"RET\n0.01\n{mark}\n-0.02\n").y[:, 0], [0.01, nan, -0.02])


def test_a_code_for_missing_is_a_value_among_values_of_its_size(read):
    assert read("y\n-120\n-99.99\n80\n", returns=False).y[1, 0] == -99.99


def test_a_blank_line_in_a_single_column_is_skipped_with_a_warning(read, caplog):
    assert read("r\n0.5\n\n-1.25\n2\n\n").y[:, 0].tolist() == RETURNS
    assert "line 3: skipped a blank line (1 in all)" in caplog.text


def test_a_word_between_a_name_and_a_single_column_gets_a_warning(read, caplog):
    assert read("r\npercent\n0.5\n-1.25\n2\n").y[:, 0].tolist() == RETURNS
    assert "line 2: 'percent' is read as part of the header" in caplog.text


def test_empty_cells_are_a_missing_period_only_where_nothing_dates_the_rows(read):
    assert np.isnan(read("a,b\n0.5,-1\n,\n-1,2\n", series=2).y[1]).all()
    assert len(read("t,a\n1,0.5\n,\n2,-1\n").y) == 2


def test_a_ticker_picks_its_own_close(read):
    text = "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
    text += "2020-03-12,10,20,1,2\n2020-03-13,11,19,3,4\n"
    assert read(text, series=2).columns == ("Close A", "Close B")
    assert_allclose(read(text, column="B").y, [[100 * log(19 / 20)]])
