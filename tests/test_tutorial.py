"""The tutorial's commands, and its Python in a Jupyter kernel, on its last 130 prices."""

import os
import re
import shlex
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel

import peis_cli

ROOT = Path(__file__).parents[1]
SMALL = {
    "example:eur-usd": "rates.csv",
    "2048": "128",
    "--from": "--particles 8 --from",
    "posterior=": "particles=8, posterior=",
    "--start 2020-01-01": "--start 2023-12-01 --draws 64 --particles 64",
    'start="2020-01-01"': 'start="2023-12-01", draws=64, particles=64',
}


def blocks(language):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for full, small in SMALL.items():
        page = page.replace(full, small)
    return re.findall(f"```{language}\n(.*?)```", page, re.S)


@pytest.fixture
def notebook(peis, tmp_path, monkeypatch):
    """Give a function that runs a cell, and returns the messages of its output."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    manager, client = start_new_kernel(env=os.environ | {"PYTHONPATH": str(ROOT)})

    def run(cell):
        messages = []
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=900)
        assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
        return messages

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def shown(messages, kind, form):
    outputs = (each["content"]["data"] for each in messages if each["msg_type"] == kind)
    return [output[form] for output in outputs if form in output]


def test_the_shell_and_a_notebook_go_through_the_tutorial_to_the_same_tables(peis, notebook):
    peis_cli.read("example:eur-usd").frame.tail(130).to_csv("rates.csv")
    printed = []
    for line in "".join(blocks("sh")).splitlines():
        status, out, err = peis(*shlex.split(line, comments=True)[1:])
        assert status == 0, err
        printed.append(out.rstrip())

    notebook("import peis_cli.progress; peis_cli.progress._PATIENCE = 0")
    texts, bars = [], []
    for cell in blocks("python"):
        messages = notebook(cell)
        form = "image/png" if ".plot(" in cell.splitlines()[-1] else "text/html"
        assert len(shown(messages, "execute_result", form)) == 1, cell
        assert not shown(messages, "display_data", "image/png"), "a figure is shown twice"
        texts += shown(messages, "execute_result", "text/plain")
        bars += shown(messages, "update_display_data", "text/html")

    assert any("<progress" in bar for bar in bars) and bars[-1] == ""
    assert len(printed) > 4
    for table in printed:
        assert any(text.startswith(table) for text in texts), table
