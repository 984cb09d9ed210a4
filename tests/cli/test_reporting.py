"""The progress display."""

import io
import sys
import time

import pytest

from qpf_exact.cli import reporting


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal

    def wait_for(self, text):
        deadline = time.monotonic() + 60
        while text not in self.getvalue():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.01)


def test_a_quick_job_is_silent(capsys, monkeypatch):
    monkeypatch.setattr(reporting, "QUIET_SECONDS", 600)
    with reporting.showing_progress() as progress:
        progress("counting", None)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("is_terminal", [False, True])
def test_stages_are_shown_though_they_never_call_back(is_terminal, monkeypatch):
    stream = Stream(is_terminal)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(reporting, "QUIET_SECONDS", 0)
    monkeypatch.setattr(reporting, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setenv("TERM", "xterm")
    with reporting.showing_progress() as progress:
        progress("compiling [bold]", None)
        stream.wait_for("compiling [bold]")
        progress("counting", 0.25)
        stream.wait_for("25%")
    assert ("\x1b" in stream.getvalue()) == is_terminal
