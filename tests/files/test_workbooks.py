"""Excel workbooks."""

import io
import random
import zipfile

import openpyxl
import pytest

import qtools as qt
from qtools._formats.workbooks import MOST_UNPACKED

LINKS = [["from", "to", "rate"], ["Genève", 7, 12.5], [7, "Lyon", 40]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def repacked(content, change):
    """The workbook after a change to its first sheet's XML."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return packed.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "book.xlsx").write_bytes(content)
        return qt.import_network(tmp_path / "book.xlsx", duplex=True, link_rate=99, arrival_rate=1)

    return read


def test_sheets_give_links_nodes_and_a_matrix(read):
    matrix = [
        [],
        [None, None, "Gene\u0300ve", "Lyon"],
        [None, 7, 2, None],
        [None, "Lyon", "0,5", 0],
    ]
    sheets = {"Demands": matrix, "About": [["Made in May"]], "Net": [["Backbone"], [], *LINKS]}
    with pytest.warns(UserWarning, match="sheets not read: 'About'"):
        network = read(workbook(**sheets, Nodes=[["name", "buffers"], [7, 9]]))
    assert [(link.source, link.rate) for link in network.links] == [("Genève", 12.5), ("7", 40)]
    assert [(node.name, node.buffers) for node in network.nodes] == [("7", 9)]
    rates = {circuit.name: circuit.arrival_rate for circuit in network.circuits}
    assert rates == {"7 to Genève": 2, "Lyon to Genève": 0.5}


def test_a_formula_gives_its_saved_value_and_is_refused_without_one(read):
    content = workbook(links=[*LINKS[:2], [7, "Lyon", "=C2*2"]])
    with pytest.raises(qt.InputError, match="sheet 'links', row 3 has a formula that was never"):
        read(content)
    saved = repacked(
        content,
        lambda xml: (
            xml.replace(b"<v />", b"<v/>")
            .replace(b"<v></v>", b"<v/>")
            .replace(b"<v/>", b"<v>25</v>")
        ),
    )
    assert read(saved).links[1].rate == 25


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * MOST_UNPACKED, "unpacks to more than 32 MiB"),
        (lambda xml: b'<!DOCTYPE worksheet [<!ENTITY a "1">]>' + xml, "declares XML entities"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="1000000000"'), "the limit for a"),
        (lambda xml: xml[:-20], "is not a valid xlsx workbook"),
    ],
    ids=["large", "entity", "far row", "cut"],
)
def test_limits(read, change, message):
    with pytest.raises(qt.InputError, match=message):
        read(repacked(workbook(links=LINKS), change))


def test_a_damaged_workbook_is_refused_or_gives_the_same_network(read):
    content, rng = workbook(links=LINKS), random.Random(1)
    clean, refused = read(content), 0
    for _ in range(100):
        at = rng.randrange(len(content))
        try:
            assert read(content[:at] + rng.randbytes(1) + content[at + 1 :]) == clean
        except qt.InputError:
            refused += 1
    assert 0 < refused < 100
