"""TOML and JSON model files."""

import errno
import json
import os

import pytest

import qtools as qt
from qtools._formats.loading import bundled_models
from qtools._formats.text import MOST_BYTES
from qtools._models.kinds import KINDS

NETWORK = """kind = "network"
link_rate = 10
arrival_rate = 2
[[circuits]]
name = "Zürich"
route = ["A", "B"]
"""


@pytest.fixture
def load(tmp_path):
    def load(content, name="model.toml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return qt.load(tmp_path / name)

    return load


@pytest.mark.parametrize("ending", ["toml", "json"])
@pytest.mark.parametrize("name", bundled_models())
def test_saving_round_trips(name, ending, tmp_path):
    model, path = qt.load(name), tmp_path / f"saved.{ending}"
    qt.save(model, path)
    assert qt.load(path) == model
    assert "format_version" in path.read_text()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_commented_example_that_solves(cli, kind, tmp_path):
    assert cli("example", kind).status == 0
    assert (tmp_path / f"{kind}.toml").read_text().startswith("# ")
    answer = json.loads(cli("solve", f"{kind}.toml", "--json").out)
    assert answer["kind"] == kind
    assert answer["summary"]


def test_example_overwrites_nothing(cli, tmp_path):
    (tmp_path / "five_node.toml").write_text("mine")
    assert cli("example", "five_node").status == 2
    assert (tmp_path / "five_node.toml").read_text() == "mine"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files(load, encoding):
    assert load(NETWORK.replace("\n", "\r\n").encode(encoding)) == load(NETWORK)


def test_a_stray_byte_in_utf8_is_named_and_garbles_nothing(load):
    with pytest.raises(qt.InputError, match=r"line 7 has a stray byte \(0xE9\)"):
        load(NETWORK.encode() + b"# caf\xe9\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("link_rate", "link_rat", "unknown field 'link_rat'. Did you mean 'link_rate'"),
        ("route", "rute", "circuits.Zürich: unknown field 'rute'. Did you mean 'route'"),
        ("= 10", "= -1", "link_rate = -1: should be greater than 0"),
        ("= 10", "= inf", "link_rate = inf: should be a finite number"),
        ("= 10", "= nan", "link_rate = nan: should be a finite number"),
        ("= 10", "= true", "link_rate = True: should be a number"),
        ("Zürich", r"\u001b[31m", "has a line break or another control character"),
        ("= 10", "= 10,5", r"is not valid TOML.*line 2"),
        ("link_rate = 10", "", "needs the link A->B, which is missing"),
        ("= 2", "= 2\nbuffers = 2\ninput_limit = 3", "input_limit = 3: is above buffers = 2"),
        ('"B"]', '"B"]\n[[circuits]]\nname = "Zürich"\nroute = ["B", "A"]', "appears 2 times"),
        ('"network"', '"netwrk"', "unknown kind 'netwrk'. Did you mean 'network'"),
        ('kind = "network"', "", "kind is missing"),
        ("kind", "format_version = 2\nkind", "format_version = 2, but this qtools reads version 1"),
    ],
)
def test_errors_name_the_file_and_the_field(load, old, new, message):
    with pytest.raises(qt.InputError, match=rf"model\.toml: .*{message}"):
        load(NETWORK.replace(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"kind": "network", "window": 2, "window": 3}', "'window' is given twice"),
        ("[" * 100_000, "nested too deeply"),
        ('{"kind": "network", "circuits": ' + "[" * 50 + "]" * 50 + "}", "nested more than 20"),
        (" " * MOST_BYTES + "{}", "larger than 16 MiB"),
        ("[1, 2]", "should hold one object"),
        ("", "is empty"),
    ],
    ids=["repeat", "very deep", "deep", "large", "list", "empty"],
)
def test_limits(load, content, message):
    with pytest.raises(qt.InputError, match=message):
        load(content, "model.json")


def test_a_full_disk_is_a_clear_error_and_the_old_file_stays(cli, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "table.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    outcome = cli("sweep", "window_circuit", "buffer=1,2", "--out", "table.csv")
    assert (outcome.status, outcome.err) == (2, "error: table.csv: No space left on device\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
