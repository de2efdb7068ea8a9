"""The quick report's pages link to the pages that are there, and to no others."""

import re

import nbformat

from qtools._collection import records
from qtools._collection.catalogue import catalogue
from qtools._collection.report import exhibit_page, write_report

LECTURE, TABLE = "lecture_window_throughput", "boxma-table-3"


def add_page(folder, name):
    """Leave what a run would, from the stored outputs."""
    (entry,) = catalogue([name])
    record = dict.fromkeys(records.Record.__required_keys__, ())
    record.update(id=name, title=entry.title, study=entry.study, status="ok", parameters={})
    page = exhibit_page(record, nbformat.read(entry.path, as_version=4), entry).encode()
    (folder / f"{name}.html").write_bytes(page)
    records.write_record(folder, {**record, "outputs": {f"{name}.html": records.sha256(page)}})


def links(folder, name):
    write_report(folder)
    assert records.read_record(folder, name)  # its hash still fits, so it need not run again
    page = (folder / f"{name}.html").read_text(encoding="utf-8")
    return set(re.findall(r'<a [^>]*href="([^"#]+)', page)) - {"index.html", f"{name}.html"}


def test_links_come_and_go_with_their_pages(tmp_path):
    add_page(tmp_path, TABLE)
    assert links(tmp_path, TABLE) == set()

    add_page(tmp_path, LECTURE)
    manual = "book/docs/models/window_circuit.html"
    (tmp_path / manual).parent.mkdir(parents=True)
    (tmp_path / manual).touch()
    assert links(tmp_path, TABLE) == {f"{LECTURE}.html", manual}
    assert links(tmp_path, LECTURE) == {f"{TABLE}.html", manual}

    (tmp_path / f"{LECTURE}.html").unlink()
    assert links(tmp_path, TABLE) == {manual}


def test_a_lecture_keeps_its_drawing_and_folds_its_solutions(tmp_path):
    add_page(tmp_path, LECTURE)
    page = (tmp_path / f"{LECTURE}.html").read_text(encoding="utf-8")
    assert 'src="data:image/svg+xml' in page
    assert page.count('<details class="solution">') == page.count(">Exercise ") == 3
    assert page.count("<details") == page.count("</details>")
