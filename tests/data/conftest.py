import io
import logging

import openpyxl
import pytest

from peis_cli.data.reader import read_series
from peis_cli.errors import InputError
from peis_cli.models.base import Model


@pytest.fixture
def read(tmp_path, caplog):
    """Read text or bytes as a file, for a model of returns unless `returns` is false."""
    caplog.set_level(logging.INFO, "peis_cli")

    def run(content, series=1, returns=True, **flags):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        model = type("Some", (Model,), {"series": series, "takes_returns": returns})
        return read_series(path, model, **flags)

    return run


@pytest.fixture
def workbook():
    """The bytes of a workbook with these sheets of rows. A title says if its sheet is hidden."""

    def save(**sheets):
        book, content = openpyxl.Workbook(), io.BytesIO()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = title if title in ("hidden", "veryHidden") else "visible"
            for row in rows:
                sheet.append(row)
        book.save(content)
        return content.getvalue()

    return save


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def run(content, **flags):
        with pytest.raises(InputError) as refused:
            read(content, **flags)
        assert "\n" not in str(refused.value)
        return str(refused.value)

    return run
