"""The compile cache: shared by processes, renewed when a callee changes, optional."""

import gc
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from qtools._numerics.compiled import kernel, light_subroutine

CALLEE = """
from qtools._numerics.compiled import subroutine

OFFSET = {offset}

@subroutine
def factor():
    return {factor}
"""
CALLER = """
from callee import OFFSET, factor
from qtools._numerics.compiled import kernel

@kernel
def scale(x: float) -> float:
    return factor() * x + OFFSET
"""
PAIR = """
from typing import NamedTuple

class Pair(NamedTuple):
    first: float
    second: float
"""
PAIR_CALLER = """
from {home} import Pair
from qtools._numerics.compiled import kernel

@kernel
def scale(pair: Pair) -> float:
    return pair.first * pair.second
"""


@light_subroutine
def allocates(size):
    return np.empty(size).size


@kernel
def calls_light(size: int) -> int:
    return allocates(size)


@pytest.fixture
def start(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2, offset=0))
    (tmp_path / "caller.py").write_text(CALLER)

    def start(argument, **environment):
        command = [sys.executable, "-B", "-c", f"import caller; print(caller.scale({argument}))"]
        environment = {**os.environ, **environment}
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE)

    return start


def answer(process):
    return float(process.communicate()[0])


def test_two_processes_share_a_cold_cache_and_see_a_changed_callee(start, tmp_path):
    assert list(map(answer, [start(2), start(2.5)])) == [4, 5]
    assert list(tmp_path.glob("__pycache__/caller.scale*"))
    assert answer(start(2.5)) == 5
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=3, offset=1))
    assert answer(start(2.5)) == 8.5


def test_a_changed_constant_in_another_file_is_seen(start, tmp_path):
    (tmp_path / "caller.py").write_text(CALLER.replace("factor() * x", "x"))
    assert answer(start(1)) == 1
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2, offset=5))
    assert answer(start(1)) == 6


def test_a_damaged_cache_is_repaired(start, tmp_path):
    assert answer(start(1)) == 2
    for ending, kept in [("nbi", 0), ("nbc", 40)]:
        (cached,) = tmp_path.glob(f"__pycache__/caller.scale*.{ending}")
        cached.write_bytes(cached.read_bytes()[:kept])
        assert answer(start(2.5)) == 5
        assert cached.stat().st_size > 100


def test_an_arguments_class_may_move_to_another_module(start, tmp_path):
    for home in ("old_home", "new_home"):
        (tmp_path / f"{home}.py").write_text(PAIR)
        (tmp_path / "caller.py").write_text(PAIR_CALLER.format(home=home))
        assert answer(start("caller.Pair(2.0, 3.0)")) == 6
        (tmp_path / f"{home}.py").unlink()


def test_numba_still_has_the_private_option_that_drops_reference_counting():
    """A light subroutine is compiled without numba's runtime, so it cannot make an array."""
    from numba.core.errors import NumbaError

    with pytest.raises(NumbaError, match="np_empty"):
        calls_light(3)


def test_runs_where_no_cache_can_be_written(start, tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file where each cache folder would go
    assert answer(start(2.5, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))) == 5


def test_a_terminal_is_told_of_a_real_compilation_and_a_pipe_never(tmp_path, start):
    def printed(code, terminal):
        reader, writer = os.openpty() if terminal else os.pipe()
        command = [sys.executable, "-B", "-c", f"import caller\n{code}\nprint('done')"]
        subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=writer, check=True)
        text = os.read(reader, 1000).decode()
        os.close(reader), os.close(writer)
        return text.splitlines()

    notice, _ = printed("caller.scale(1)", terminal=True)
    assert "compiles once" in notice
    assert printed("caller.scale(1)", terminal=True) == ["done"]
    shutil.rmtree(tmp_path / "__pycache__")
    assert printed("caller.scale(1)", terminal=False) == ["done"]


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(collecting):
    @kernel
    def double(x: float) -> float:
        return 2 * x

    (gc.enable if collecting else gc.disable)()
    try:
        assert (double(2.0), gc.isenabled()) == (4.0, collecting)
    finally:
        gc.enable()
