import sys
from signal import SIGINT, SIGTERM, default_int_handler, getsignal, signal
from typing import NamedTuple

import pytest

from qtools._cli import main

# A shell starts a background job with Ctrl-C ignored, and its children inherit that.
signal(SIGINT, default_int_handler)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the `qtools` command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["qtools", *map(str, arguments)])
        handler = getsignal(SIGTERM)
        with pytest.raises(SystemExit) as stopped:
            main()
        signal(SIGTERM, handler)
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run
