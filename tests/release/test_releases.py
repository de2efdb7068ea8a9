"""What a release offered is still offered, and what it wrote still opens.

Each folder here was written by `surface.py` in a checkout of that release. Never edit one.
"""

import json
import pickle
import runpy
import shutil
from pathlib import Path

import pytest

import qtools as qt
from qtools._collection.report import write_report

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))
SURFACE = runpy.run_path(str(HERE / "surface.py"))


def stored(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def missing(old, new, where="", values=True):
    """The places where `new` lacks a part of `old`, or with `values`, says something else."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from missing(value, new[key], f"{where}/{key}", values)
            else:
                yield f"{where}/{key}"
    elif values and isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from missing(*pair, f"{where}/{index}")
    elif values and old != new:
        yield where


@stored("surface.json")
def test_nothing_public_is_lost(path):
    assert list(SURFACE["losses"](json.loads(path.read_bytes()), SURFACE["surface"]())) == []


@pytest.mark.parametrize(
    ("present", "lost"),
    [
        ({"f": {"positional": ["a", "b"], "arguments": {"a": "required", "b": "optional"}}}, 0),
        ({"f": {"positional": ["a"], "arguments": {"a": "optional"}}, "g": {}}, 0),
        ({"f": {"positional": ["a", "b"], "arguments": {"a": "required", "b": "required"}}}, 1),
        ({"f": {"positional": ["b", "a"], "arguments": {"a": "optional", "b": "optional"}}}, 1),
        ({"f": {"positional": [], "arguments": {}}}, 2),
        ({}, 1),
    ],
)
def test_a_loss_fails_and_an_addition_does_not(present, lost):
    pinned = {"f": {"positional": ["a"], "arguments": {"a": "required"}}}
    assert len(list(SURFACE["losses"](pinned, present))) == lost


@stored("models/*.json")
def test_saved_models_open_whole(path):
    fields = json.loads(path.read_bytes())
    del fields["format_version"]
    model = qt.load(path)
    assert model.to_dict() == fields
    assert qt.load(path.with_suffix(".toml")) == model


@stored("models/*.pickle")
def test_pickled_models_open_whole(path):
    model, expected = pickle.loads(path.read_bytes()), qt.load(path.with_suffix(".json"))
    assert model == expected
    assert model.to_dict() == expected.to_dict()
    assert model.replace() == expected


@stored("results/*.pickle")
def test_pickled_results_open_whole(path):
    result = pickle.loads(path.read_bytes())
    printed = json.loads(path.with_suffix(".json").read_bytes())["result"]
    assert isinstance(result, qt.Result)
    assert list(missing(printed, json.loads(json.dumps(result.to_dict())))) == []
    assert result.method in repr(result)


@stored("results/*.json")
def test_results_keep_their_metrics(path):
    """The values may be corrected later, so only the names are held."""
    name, old = json.loads(path.read_bytes()).values()
    model = pickle.loads((path.parents[1] / "models" / f"{name}.pickle").read_bytes())
    new = model.solve(old["method"]).to_dict()
    assert list(missing(old | {"details": {}}, new, values=False)) == []


@stored("run/manifest.json")
def test_records_and_manifests_open_whole(path, tmp_path):
    folder = shutil.copytree(path.parent, tmp_path / "figures")
    write_report(folder)
    old, new = (json.loads((run / "manifest.json").read_bytes()) for run in (path.parent, folder))
    assert list(missing(old, new, values=False)) == []
    for exhibit_id, record in old["exhibits"].items():
        del record["format_version"]
        assert list(missing(record, new["exhibits"][exhibit_id])) == []
        assert f"{exhibit_id}.html" in (folder / "index.html").read_text(encoding="utf-8")
