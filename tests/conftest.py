import gc
import io
import logging
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from peis_cli.commands.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # the imports' objects, which every full collection would go through again


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def peis(tmp_path, monkeypatch, capsys):
    """Run the `peis` command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*args, stdin=None):
        monkeypatch.setattr(sys, "argv", ["peis", *map(str, args)])
        if stdin is not None:
            content = stdin.encode() if isinstance(stdin, str) else stdin
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    yield run
    logger = logging.getLogger("peis_cli")
    logger.handlers = []
    logger.setLevel(logging.NOTSET)
