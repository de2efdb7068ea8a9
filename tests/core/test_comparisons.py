"""The comparison with print."""

import pandas as pd
import pytest

import qtools as qt
from qtools import study
from qtools.study import _published

HEADER = "# A source\nrow,column,printed,tolerance,erratum\n"
OURS = pd.DataFrame({"delay": [1.005, 2.1]}, index=[2.0, 4.0])


@pytest.mark.parametrize(
    ("cell", "status"),
    [
        ("2,delay,1.00,1%,", "reproduced"),
        ("2,delay,1.00,0.004,", "UNEXPLAINED"),
        ("2,delay,1.00,0.006,needless reason", "reproduced"),
        ("4,delay,2.00,1%,a misprint", "erratum"),
        ("4,delay,2.00,1%,Not reproduced: the protocol is assumed", "not reproduced"),
        ("9,delay,2.00,,the network is not stated", "not comparable"),
        ("9,delay,2.00,,", "UNEXPLAINED"),
    ],
)
def test_each_cell_is_judged_by_its_tolerance(tmp_path, cell, status):
    (tmp_path / "a.csv").write_text(HEADER + cell)
    assert _published.compare(tmp_path / "a.csv", OURS)["status"].tolist() == [status]


@pytest.mark.parametrize("cell", ["4,delay,2.00,1%,", "6,delay,2.00,1%,"])
def test_an_unexplained_or_missing_cell_fails_the_notebook(tmp_path, monkeypatch, cell):
    (tmp_path / "data" / "published").mkdir(parents=True)
    (tmp_path / "data" / "published" / "a-table-1.csv").write_text(HEADER + cell)
    monkeypatch.setenv("QTOOLS_COLLECTION", str(tmp_path))
    with pytest.raises(qt.CheckError, match="delay"):
        study.Exhibit("a-table-1", {}).compare_published(OURS)
