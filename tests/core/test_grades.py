"""The one rule for printed cells, and the verdicts on claims."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import qtools as qt
from qtools import study
from qtools._collection.report import scoreboard
from qtools._files import ROOT
from qtools.study import _judge, _published, judge

MANUAL = (ROOT / "docs" / "scoreboard.md").read_text(encoding="utf-8")
ERROR = "100 * ({b} / {1 | a} - 1)"  # 10, or 9.9 to 10.1 before rounding


def graded(tmp_path, printed, ours, **facts):
    cells = [
        {"row": 1, "column": "x", "printed": printed, **facts},
        {"row": 1, "column": "a", "printed": "1.000"},
        {"row": 1, "column": "b", "printed": "1.100"},
    ]
    pd.DataFrame(cells).to_csv(tmp_path / "a.csv", index=False)
    table = pd.DataFrame({"x": ours, "a": 1, "b": 1.1}, index=[1])
    return _published.compare(tmp_path / "a.csv", table).iloc[0]


@pytest.mark.parametrize(
    ("printed", "ours", "facts", "grade"),
    [
        ("0.420", 0.421, {}, "digits"),
        ("0.420", 0.4211, {}, "close"),
        ("0.420", 0.425, {}, "differs"),
        ("0.42", 0.425, {}, "digits"),
        ("3.5e-05", 3.59e-5, {}, "digits"),
        ("3.5e-05", 3.7e-5, {}, "differs"),
        ("0.000", 0.01, {}, "differs"),
        ("0.420", np.nan, {"exact": "A closed form."}, "differs"),
        ("0.37", 1.3, {"kind": "percent"}, "close"),
        ("0.37%", 1.4, {}, "differs"),
        ("1.000", 1.049, {"kind": "simulated"}, "simulated"),
        ("1.000", 1.051, {"kind": "simulated"}, "differs"),
        ("1.000", 1.03, {"kind": "simulated 2%"}, "differs"),
        ("1.000", 1.09, {"kind": "simulated 0.1"}, "simulated"),
        ("1.000", 1.005, {"exact": "A closed form."}, "close"),
        ("1.000", 1.02, {"exact": "A closed form."}, "erratum"),
        ("1.000", 1, {"contradicts": "Its row does not add up."}, "erratum"),
        ("1.000", 1, {"amended": "Another load."}, "amended"),
        ("1.000", 2, {"amended": "Another load.", "exact": "A closed form."}, "differs"),
        ("1.000", 2, {"repeats": "a-table-1", "contradicts": "Its row."}, "repeat"),
        ("10.09", 3, {"derived": ERROR}, "derived"),
        ("10.20", 10.2, {"derived": ERROR}, "erratum"),
        ("1.000", 2, {"omitted": "The routes."}, "not comparable"),
        ("2N", 2, {}, "not comparable"),
    ],
)
def test_the_first_grade_that_fits_applies(tmp_path, printed, ours, facts, grade):
    assert graded(tmp_path, printed, ours, **facts)["grade"] == grade


def test_a_cell_that_differs_needs_a_note(tmp_path):
    assert graded(tmp_path, "1.00", 2)["status"] == "UNEXPLAINED"
    assert graded(tmp_path, "1.00", 2, note="Unknown.")["status"] == "not reproduced"


@pytest.mark.parametrize(
    "facts",
    [
        {"kind": "sim"},
        {"knid": "x"},
        *({"derived": f} for f in ["{c}", "{x}", "1", "{a} +", "f({a})"]),
    ],
)
def test_a_faulty_file_is_named(tmp_path, facts):
    with pytest.raises(qt.CheckError, match=r"a\.csv"):
        graded(tmp_path, "1.0", 1, **facts)


def test_the_manual_states_the_rules_of_the_code():
    rows = re.findall(r"^\| `(\w+)` \|[^|]+\| ([\d.]+)% \| ([\d.]+)% \|$", MANUAL, re.M)
    words = {word: (float(holds), float(fails)) for word, holds, fails in rows}
    assert words == _judge.AT_MOST | _judge.AT_LEAST
    keys = dict(re.findall(r"^\| `([a-z ]+)` \|.*`(cells_\w+)` \|$", MANUAL, re.M))
    assert list(keys) == list(_published.STATUS)
    for grade, key in keys.items():
        record = {"status": "ok", "claims": [], "published": [{"status": "", "grade": grade}]}
        assert scoreboard([record])[key] == 1
    assert f"analytic and within {_published.CLOSE_PERCENT:g}%" in MANUAL
    assert f"or else {_published.SIMULATED_PERCENT:g}%" in MANUAL


@pytest.mark.parametrize(
    ("values", "bound", "verdict"),
    [
        (10.1, {"within": 10}, "fails"),
        (10.1, {"within": 10, "ci": 0.5}, "inconclusive"),
        (9.9, {"within": 10, "ci": 0.5}, "inconclusive"),
        ([9.9, -12], {"within": 10, "ci": 0.5}, "fails"),
        ([1, -4], {"within": "small"}, "holds"),
        (8, {"within": "small"}, "inconclusive"),
        (11, {"within": "small"}, "fails"),
        (2.2, {"near": 2}, "holds"),
        (2.25, {"near": 2}, "inconclusive"),
        (1.5, {"near": 2}, "fails"),
        (1, {"above": 1}, "fails"),
        (1, {"below": 1.1, "ci": 0.2}, "inconclusive"),
        (1, {"below": 1.5, "by": "much"}, "holds"),
        (1.3, {"above": 1, "by": "much"}, "inconclusive"),
        (1.2, {"above": 1, "by": "much"}, "fails"),
        (pd.Series({"a": 2, "b": 5}), {"above": pd.Series({"b": 4, "a": 1})}, "holds"),
        (pd.DataFrame({"a": [1, 2], "b": [3, 40]}), {"within": 10}, "fails"),
    ],
)
def test_a_verdict_allows_for_noise_and_for_our_thresholds(values, bound, verdict):
    assert study.Claim("It is so.", judge("It", values, **bound)).verdict == verdict


@pytest.mark.parametrize("values", [[], [1, np.nan]])
def test_missing_values_cannot_hold(values):
    with pytest.raises(qt.InputError, match="no value"):
        judge("It", values, above=0)


def test_a_certain_failure_outweighs_a_doubt_and_an_assumption_outweighs_both():
    doubtful = judge("It", 8, within="small")
    assert (np.True_ & doubtful).verdict == "inconclusive"
    assert (doubtful & False).verdict == "fails"
    assert study.Claim("A.", False, assumed="the routes").verdict == "inconclusive"
    assert study.Claim("A.", np.True_, "B.") == ("A.", True, "B.")


def test_other_parameters_give_no_verdict_and_no_crash(tmp_path, monkeypatch):
    (tmp_path / "data" / "reference").mkdir(parents=True)
    (tmp_path / "data" / "reference" / "a-fig-1.json").write_text('{"window": 4}')
    monkeypatch.setenv("QTOOLS_COLLECTION", str(tmp_path))
    monkeypatch.setenv("QTOOLS_EXHIBIT_FOLDER", str(tmp_path))

    def claims():
        yield study.Claim("Lost.", lambda: {}[4])
        yield study.Claim("Kept.", True, "")
        raise IndexError

    with pytest.raises(KeyError):
        study.Exhibit("a-fig-1", {"window": 4}).check_claims(claims)
    exhibit = study.Exhibit("a-fig-1", {"window": 2})
    exhibit.conclude(lambda: {}[4])
    exhibit.check_claims(claims)
    kept = json.loads((tmp_path / "exhibit.claims.json").read_text())
    assert [(claim["text"], claim["on_paper"]) for claim in kept] == [("Kept.", False)]
    assert scoreboard([{"status": "ok", "published": [], "claims": kept}])["claims_hold"] == 0


def test_a_rerun_states_no_conclusion_with_a_missing_number(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("QTOOLS_COLLECTION", str(tmp_path))
    (tmp_path / "data" / "reference").mkdir(parents=True)
    (tmp_path / "data" / "reference" / "a-fig-1.json").write_text('{"window": 4}')
    study.Exhibit("a-fig-1", {"window": 2}).conclude(f"It gains {float('nan'):+.0%}.")
    shown = capsys.readouterr().out
    assert "cannot be evaluated" in shown
    assert "It gains" not in shown


def test_a_record_of_the_first_release_still_counts():
    old = {"status": "ok", "published": [{"status": "reproduced"}], "claims": [{"holds": False}]}
    score = scoreboard([old])
    assert (score["cells_reproduced"], score["cells_ungraded"], score["claims_fail"]) == (1, 1, 1)
