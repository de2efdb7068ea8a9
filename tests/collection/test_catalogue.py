"""Every notebook has the parts of an exhibit, and its stored files are in step with it."""

import json
import re

import pytest

from qtools._collection.catalogue import LECTURES, STUDIES, catalogue, every_notebook
from qtools._files import DATA, ROOT, Collection


@pytest.mark.parametrize("entry", catalogue(), ids=lambda entry: entry.id)
def test_exhibit_is_complete(entry):
    code = "\n".join(text for kind, _, text in entry.sources if kind == "code")
    assert re.fullmatch(r"[a-z-]+-(fig|table|sec)-[a\d][\d.]*", entry.id)
    assert entry.study in STUDIES
    assert f'Exhibit("{entry.id}", globals())' in code
    assert "exhibit.check_reference()" in code
    assert json.loads((DATA / "reference" / f"{entry.id}.json").read_text()) == entry.parameters
    assert all(entry.parameter_notes.values())
    assert (DATA / "published" / f"{entry.id}.csv").exists() == ("compare_published" in code)
    if "-table-" not in entry.id:
        assert "check_claims" in code
        assert (ROOT / "figures" / f"{entry.id}.png").exists()


@pytest.mark.parametrize("entry", every_notebook(), ids=lambda entry: entry.id)
def test_notebook_is_stored_with_clean_outputs(entry):
    cells = [c for c in json.loads(entry.path.read_bytes())["cells"] if c["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert outputs
    assert all(cell["execution_count"] for cell in cells)
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert not re.search(r"qtools[\w.]*\._|from qtools\S* import _", entry.path.read_text())
    parameter_cells = sum("parameters" in tags for _, tags, _ in entry.sources)
    assert parameter_cells == 1 or (entry.group, parameter_cells) == (LECTURES, 0)


def test_lectures_and_the_study_beyond_run_by_name_but_are_no_exhibits(tmp_path):
    names = {
        "lecture_five_node": "five_node/lecture_five_node",
        "a-fig-4.2": "five_node/a-fig-4.2_load",
        "a-fig-4.10": "five_node/a-fig-4.10_delay",
        "beyond-1": "beyond_the_papers/beyond-1_buffers",
    }
    for name in names.values():
        path = tmp_path / "notebooks" / f"{name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()

    def ids(*chosen):
        return [entry.id for entry in catalogue(chosen, Collection(tmp_path))]

    assert [entry.id for entry in every_notebook(Collection(tmp_path))] == list(names)
    assert ids() == ids("five_node") == ["a-fig-4.2", "a-fig-4.10"]
    assert ids("lectures", "beyond_the_papers") == ["lecture_five_node", "beyond-1"]


def test_list_gives_every_exhibit_in_order(cli):
    listed = json.loads(cli("list", "--json").out)
    ids = [exhibit["id"] for exhibit in listed]
    assert len(set(ids)) == len(ids) == 100
    assert ids.index("ramamurthy-fig-4.10") == ids.index("ramamurthy-fig-4.9") + 1
    assert set(listed[0]) == {"id", "title", "notebook", "parameters"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["boxma-fig-55"], "Did you mean 'boxma-fig-5'?"),
        (["boxma-fig-5", "-p", "sead=2"], "unknown parameter 'sead'. Did you mean 'seed'? Valid:"),
        (["boxma-fig-5", "-p", "seed=many"], "seed = 'many': should be a number"),
        (["boxma-fig-5", "-p", "seed"], "Write NAME=VALUE"),
    ],
)
def test_bad_run_arguments_are_explained(cli, tmp_path, arguments, message):
    outcome = cli("run", *arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


def test_lab_copies_the_notebooks_and_overwrites_none(cli, tmp_path, monkeypatch):
    launched = []
    monkeypatch.setattr("os.execv", lambda program, arguments: launched.append(arguments))
    mine = tmp_path / "work" / "start_here.ipynb"
    mine.parent.mkdir()
    mine.write_text("my edits")
    assert cli("lab", "--folder", "work", "--no-browser").status == 0
    assert mine.read_text() == "my edits"
    assert len(list(mine.parent.rglob("*.ipynb"))) == len(every_notebook())
    assert (mine.parent / "five_node" / "lecture_five_node.svg").is_file()
    assert {"--no-browser", f"--ServerApp.root_dir={mine.parent}"} <= {*launched[0]}

    assert cli("lab").status == 0  # in a clone, the manual must be within reach of the links
    tour = "--LabApp.default_url=/lab/tree/notebooks/start_here.ipynb"
    assert {f"--ServerApp.root_dir={ROOT}", tour} <= {*launched[1]}
    assert launched[0][1:4] == ["-P", "-m", "jupyterlab"]


def test_lab_on_windows_waits_and_passes_spaces_whole(cli, tmp_path, monkeypatch):
    python = tmp_path / "my python"
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@" > arguments\nexit 3\n')
    python.chmod(0o755)
    monkeypatch.setattr("sys.executable", str(python))
    monkeypatch.setattr("sys.platform", "win32")
    assert cli("lab", "--name=two words").status == 3
    assert "--name=two words" in (tmp_path / "arguments").read_text().splitlines()
