"""What the book reads from the repository, and how it says that something is missing."""

import nbformat
import pytest
import yaml
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

import qtools
from book.markdown import BookError
from book.outcomes import outcome_of
from book.sources import mirror
from qtools import study
from qtools._collection.catalogue import Entry
from qtools._collection.papers import PAPERS
from qtools._files import ROOT
from qtools.study._claims import claim_record, show_claims


def stored(tmp_path, outputs):
    cell = nbformat.v4.new_code_cell("exhibit.check_claims(claims)", outputs=outputs)
    path = tmp_path / "a-fig-1_test.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), path)
    return Entry(path)


def test_claims_are_read_back_as_they_were_shown(tmp_path):
    claims = [
        study.Claim("It <rises> & falls.", True, "Yes."),
        study.Claim("It costs $5.", False, "No."),
        study.Claim("It is flat.", True, assumed="the rate"),
    ]
    InteractiveShell.instance()
    try:
        with capture_output() as shown:
            show_claims([claim_record(claim, on_paper=True) for claim in claims])
    finally:
        InteractiveShell.clear_instance()
    outputs = [nbformat.v4.new_output("display_data", output.data) for output in shown.outputs]

    outcome = outcome_of(stored(tmp_path, outputs))
    assert outcome.counts == {"holds": 1, "fails": 1, "inconclusive": 1}
    assert [(verdict, text) for verdict, _, text, _ in outcome.claims] == [
        (claim.verdict, claim.text) for claim in claims
    ]


def test_a_notebook_without_its_verdicts_is_reported(tmp_path):
    with pytest.raises(BookError, match="qtools run a-fig-1"):
        outcome_of(stored(tmp_path, []))


def test_the_sources_follow_the_repository(tmp_path):
    assert mirror({"a.md": b"1", "old/b.md": b"2"}, tmp_path)
    assert not mirror({"a.md": b"1", "old/b.md": b"2"}, tmp_path)
    assert mirror({"a.md": b"1"}, tmp_path)
    assert [path.name for path in tmp_path.rglob("*.md")] == ["a.md"]


def test_the_citations_agree():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    bibliography = " ".join((ROOT / "docs/bibliography.md").read_text(encoding="utf-8").split())
    assert citation["version"] == qtools.__version__
    for paper, reference in zip(PAPERS, citation["references"], strict=True):
        assert paper.citation in bibliography
        assert reference["title"] in paper.citation
