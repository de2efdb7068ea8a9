"""A damaged file gives a named error, or a model that holds all that the file says."""

import json
import random
import re
import tomllib
import warnings
from pathlib import Path

import pytest

import qtools as qt
from qtools._formats.loading import bundled_models

ODD = [
    "0",
    "-1",
    "1e999",
    "1e-320",
    "nan",
    "true",
    '""',
    '"x"',
    "[]",
    "{}",
    "[[1]]",
    "9" * 30,
    "2.5",
]
ROUNDS = 150
SAMPLES = Path(__file__).with_name("samples")
LINKS = "from,to,rate,duplex\nA,B,12.5,yes\nB,C,20,yes\nA,C,7,no\n"


def mutate(text, rng):
    """Change one token, line or character."""
    lines = text.splitlines(keepends=True)
    line, at = rng.randrange(len(lines)), rng.randrange(len(text))
    token = rng.choice(list(re.finditer(r'"[^"\n]*"|[\w.]+', text)))
    return rng.choice(
        [
            *[text[: token.start()] + rng.choice(ODD) + text[token.end() :]] * 4,
            "".join(lines[:line] + lines[line + 1 :]),
            "".join(lines[: line + 1] + lines[line:]),
            text[:at] + rng.choice('\0",.[]{}=\n é-e') + text[at + 1 :],
            text[:at] + text[at + 1 :],
            text[:at],
        ]
    )


def assert_holds(stated, kept):
    """Each value that the file states is in the model, as itself or as its text."""
    if isinstance(stated, dict):
        for key, value in stated.items():
            assert_holds(value, kept[key])
    elif isinstance(stated, list):
        for value, counterpart in zip(stated, kept, strict=True):
            assert_holds(value, counterpart)
    elif isinstance(kept, dict):  # a bare number stands for a constant time
        assert kept["mean"] == float(stated)
    elif isinstance(kept, str):
        assert kept == str(stated).strip() or float(kept) == stated
    else:
        assert kept == float(stated)


@pytest.mark.parametrize("ending", ["toml", "json"])
@pytest.mark.parametrize("name", bundled_models())
def test_mutated_model_files(name, ending, tmp_path):
    path, rng = tmp_path / f"model.{ending}", random.Random(name + ending)
    qt.save(qt.load(name), path)
    clean, refused = path.read_text(), 0
    for _ in range(60):
        text = mutate(clean, rng)
        path.write_text(text, encoding="utf-8")
        try:
            model = qt.load(path)
        except qt.InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
            continue
        stated = tomllib.loads(text) if ending == "toml" else json.loads(text)
        kept = model.model_dump(mode="json", by_alias=True)
        assert_holds(stated, {"format_version": 1, "kind": model.kind, **kept})
    assert 0 < refused < 60


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mutated_csv_files(tmp_path):
    path, rng, accepted = tmp_path / "links.csv", random.Random(1), 0
    for _ in range(500):
        text = mutate(LINKS, rng)
        path.write_text(text, encoding="utf-8")
        try:
            network = qt.import_network(path, duplex=True, arrival_rate=1)
        except qt.InputError:
            continue
        accepted += 1
        rows = [line.replace('"', "").split(",") for line in text.splitlines() if line.strip()]
        rows = [row for row in rows if "rate" not in row]
        assert [link.rate for link in network.links] == [float(row[2]) for row in rows]
    assert 0 < accepted < 500


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.iterdir()))
def test_mutated_topologies_and_matrices(name, tmp_path, recwarn):
    """No traceback; and without a notice, no rate but those that the file states."""
    warnings.simplefilter("always")
    path, rng = tmp_path / name, random.Random(name)
    tables = [SAMPLES / "links.csv", path] if name == "matrix.csv" else [path]
    clean, accepted = (SAMPLES / name).read_text(encoding="utf-8"), 0
    options = {} if name.startswith(("sndlib", "matrix")) else {"arrival_rate": 1e-6}
    for _ in range(ROUNDS):
        text = mutate(clean, rng)
        path.write_text(text, encoding="utf-8")
        recwarn.clear()
        try:
            network = qt.import_network(*tables, duplex=True, packet_bits=1, **options)
        except qt.InputError as error:
            assert str(path) in str(error)
            continue
        accepted += 1
        written = re.findall(r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", text)
        stated = [float(number) * unit for number in written for unit in (1, 1e6, 1e9)]
        rates = [circuit.arrival_rate for circuit in network.circuits if circuit.arrival_rate]
        rates += [link.rate for link in network.links if name != "matrix.csv"]
        assert recwarn.list or all(pytest.approx(rate) in stated for rate in rates), text
    assert 0 < accepted < ROUNDS
