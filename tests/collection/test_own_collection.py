"""`qtools new` and `--collection`. docs/collection.md, which runs as a test, adds an exhibit."""

import json
import shutil
import subprocess
import sys

import pytest

from qtools._collection.catalogue import catalogue
from qtools._collection.records import input_hashes
from qtools._files import PACKAGE, Collection

NOTEBOOK = "notebooks/example/example-table-1_buffer_size.ipynb"


@pytest.fixture
def mine(cli, tmp_path):
    assert cli("new", "my paper").status == 0
    return tmp_path / "my paper"


def python(*arguments, cwd):
    command = [sys.executable, "-m", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_a_new_collection_passes_nbval_from_another_folder(mine):
    status, printed = python("pytest", "--nbval", "--nbval-current-env", mine, cwd=mine.parent)
    assert status == 0, printed


def test_papermill_finds_the_collections_own_values_from_another_folder(mine):
    published = mine / "data/published/example-table-1.csv"
    published.write_text(published.read_text().replace("0.420", "0.520"))
    status, printed = python("papermill", f"{mine.name}/{NOTEBOOK}", "out.ipynb", cwd=mine.parent)
    assert status == 1
    assert "1 printed cells of example-table-1 do not reproduce" in printed


def test_a_copied_notebook_must_change_its_id(mine, cli):
    shutil.copy(mine / NOTEBOOK, mine / "notebooks/second_try.ipynb")
    listed = json.loads(cli("list", "--json", "--collection", mine).out)
    assert [exhibit["id"] for exhibit in listed] == ["example-table-1", "second"]
    outcome = cli("reference", "second", "--collection", mine)
    assert outcome.status == 1
    assert "its file's name gives the id 'second'" in outcome.err
    assert not list(mine.glob("data/reference/second.*"))
    front = (mine / "figures/index.html").read_text()
    assert "<h1>my paper</h1>" in front
    assert "five classic papers" not in front


def test_an_exhibit_is_outdated_by_a_shared_file_but_not_by_another_exhibits(mine):
    (entry,) = catalogue([], Collection(mine))
    before = input_hashes(entry, {})
    (mine / "data/published/other.csv").write_text("row,column,printed")
    assert input_hashes(entry, {}) == before
    (mine / "notebooks/example/helpers.py").write_text("RATE = 2")
    assert input_hashes(entry, {}) != before


@pytest.mark.parametrize("taken", ["README.md", "data", NOTEBOOK])
def test_new_overwrites_nothing_and_then_writes_nothing(cli, tmp_path, taken):
    path = tmp_path / "mine" / taken
    path.parent.mkdir(parents=True)
    path.write_text("my work")
    outcome = cli("new", "mine")
    assert (outcome.status, path.read_text()) == (2, "my work")
    assert "exists already" in outcome.err
    assert [found for found in tmp_path.rglob("*") if found.is_file()] == [path]


def test_new_writes_nothing_inside_the_package(cli):
    assert "inside the qtools package" in cli("new", PACKAGE / "mine").err
    assert not (PACKAGE / "mine").exists()


@pytest.mark.parametrize(
    ("copy", "message"),
    [("example-table-1_copy", "both have the id"), ("index_page", "cannot have the id 'index'")],
)
def test_ids_that_would_share_a_file_are_refused(mine, cli, copy, message):
    shutil.copy(mine / NOTEBOOK, mine / "notebooks" / f"{copy}.ipynb")
    outcome = cli("run", "--collection", mine)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_folder_that_is_no_collection_is_refused(cli, tmp_path):
    assert "qtools new" in cli("run", "--collection", "nowhere").err
    assert not list(tmp_path.iterdir())
