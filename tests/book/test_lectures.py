"""Each study has a lecture with all its parts, and the two are linked both ways."""

import json
import re

import pytest

from qtools._collection.catalogue import GUIDES, LECTURES, catalogue


def prose(entry):
    return "\n".join(text for kind, _, text in entry.sources if kind == "markdown")


def targets(entry):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", prose(entry))
    return {(entry.path.parent / link).resolve() for link in links}


@pytest.mark.parametrize("lecture", catalogue([LECTURES]), ids=lambda entry: entry.id)
def test_lecture_is_complete(lecture):
    assert all(target.is_file() for target in targets(lecture))
    assert lecture.path.with_suffix(".svg") in targets(lecture)

    cells = json.loads(lecture.path.read_bytes())["cells"]
    headings = [cell for cell in cells if "".join(cell["source"]).startswith("#### Solution")]
    assert len(headings) == prose(lecture).count("### Exercise") >= 3
    assert all(cell["metadata"]["jp-MarkdownHeadingCollapsed"] for cell in headings)

    if lecture.study != GUIDES:
        assert not {entry.path for entry in catalogue([lecture.study])} - targets(lecture)


@pytest.mark.parametrize("exhibit", catalogue(), ids=lambda entry: entry.id)
def test_exhibit_links_to_its_lecture_and_its_model(exhibit):
    linked = targets(exhibit)
    assert all(target.is_file() for target in linked)
    assert exhibit.path.with_name(f"lecture_{exhibit.study}.ipynb") in linked
    assert any(target.parent.name == "models" and target.suffix == ".md" for target in linked)
