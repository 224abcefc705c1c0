"""Who sees a progress bar. The tutorial's test shows one in a notebook."""

import io
import logging
import sys

import pytest

from peis_cli import loglik, progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, patience=0, **keywords):
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("FORCE_COLOR", "1")  # as in many a build's log
    loglik([0.3, -1, 0.5], "sv", {"c": 0, "phi": 0.9, "sigma2": 0.05}, method="bf", **keywords)
    return stream.getvalue()


def test_a_terminal_shows_a_bar_for_slow_work_alone(monkeypatch):
    assert "20/20" in shown(monkeypatch, Terminal())
    assert shown(monkeypatch, Terminal(), patience=1e9) == ""


def test_a_pipe_or_a_log_gets_no_bar(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(progress, "_SLOW", -1)
    assert "Evaluations" not in shown(monkeypatch, io.StringIO()) + caplog.text


def test_a_users_progress_or_false_replaces_the_bar(monkeypatch):
    calls = []
    assert shown(monkeypatch, Terminal(), progress=lambda *call: calls.append(call)) == ""
    assert calls[-1] == ("Evaluations", 20, 20)
    assert shown(monkeypatch, Terminal(), progress=False) == ""


@pytest.mark.parametrize(("slow", "lines"), [(-1, 5), (1e9, 0)])
def test_a_commands_log_has_a_line_for_each_tenth_of_a_slow_stage(monkeypatch, caplog, slow, lines):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(progress, "_SLOW", slow)
    with progress.of_a_command() as report:
        for done in range(50, 101):
            report("Sampling", done, 100)
    expected = [f"Sampling: {done} of 100" for done in range(60, 101, 10)][:lines]
    assert [message.partition(",")[0] for message in caplog.messages] == expected
