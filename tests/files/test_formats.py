"""One network in every format that is read, and the formats that are only named."""

import gzip
import re
from pathlib import Path

import pytest

import qtools as qt

SAMPLES = Path(__file__).with_name("samples")
GRAPHS = ["net.graphml", "net.gml", "net.json", "sndlib.txt", "sndlib.xml"]
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="r" for="edge" attr.name="rate" attr.type="double"/>
<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>
<edge id="e" source="a" target="b"><data key="r">40</data></edge><edge source="b" target="c"/>
</graph></graphml>"""
RATE_KEY = '<key id="r" for="edge" attr.name="rate" attr.type="double"/>'


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "network.dat"  # the name says nothing
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return qt.import_network(path, **options)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", GRAPHS)
def test_every_format_gives_the_same_network(read, name, saved_as):
    content = f"\n{sample(name)}".replace("\n", "\r\n").encode(saved_as)
    network = read(content, circuits=SAMPLES / "sndlib.xml", packet_bits=1e4)
    assert [(link.source, link.destination, link.rate, link.duplex) for link in network.links] == [
        ("Zürich", "Genève", 12.5e6, True),
        ("Genève", "Lyon", 1.5e9, True),
    ]
    assert [node.position for node in network.nodes] == [(8.54, 47.37), (6.14, 46.2), (4.84, 45.76)]
    assert [circuit.arrival_rate for circuit in network.circuits] == [250, 125, 50, 120_000]


@pytest.mark.parametrize("name", ["sndlib.txt", "sndlib.xml"])
def test_sndlib_loads_are_the_same_with_or_without_packet_bits(read, name):
    loads = pytest.approx([0.3, 0.04, 1.25 / 1500, 0.8])
    assert read(sample(name), packet_bits=12_000).solve().links.utilisation.tolist() == loads
    with pytest.warns(UserWarning, match="in Mbit/s, but are read as packets/s"):
        assert read(sample(name)).solve().links.utilisation.tolist() == loads


def test_sndlib_says_what_it_assumes_and_leaves_out(read):
    text = re.sub(r"  (D3|unit) .*\n", "", sample("sndlib.txt")).replace("12.50", "0.00")
    text = text.replace("PATHS (\n", "PATHS (\n D1 (\n P0 ( L1 )\n )\n")
    with pytest.warns(UserWarning, match="network.dat") as notices:
        network = read(text, packet_bits=1e4, link_rate=1e9)
    for notice, words in zip(notices, ["no unit", "both ways", "modules", "paths"], strict=True):
        assert words in str(notice.message)
    assert (len(network.circuits), network.links[0].rate) == (6, None)


def test_sndlib_links_that_are_all_listed_both_ways_are_one_way(read):
    back = "  L3 ( Genève Zürich ) 7 0 0 0 ( )\n  L4 ( Lyon Genève ) 8 0 0 0 ( )\n  L1"
    links = read(sample("sndlib.txt").replace("  L1", back), packet_bits=1e4).links
    assert sorted(link.rate / 1e6 for link in links if not link.duplex) == [7, 8, 12.5, 1500]


@pytest.mark.filterwarnings("ignore:.*(merged parallel|without a link|is not connected)")
@pytest.mark.parametrize(
    ("old", "new", "rates"),
    [
        (RATE_KEY, '<key id="r" attr.name="rate"><default>25</default></key>', [40, 25]),
        (RATE_KEY, '<key id="r" for="all" attr.name="rate"><default>25</default></key>', [40, 25]),
        ("<key", '<key id="u" attr.name="up" attr.type="boolean"><default/></key><key', [40, 9]),
        ("</edge>", '</edge><edge id="e" source="b" target="a"/>', [49, 9]),
        ('id="c"/>', 'id="c"/><node id="g" yfiles.foldertype="group"/>', [40, 9]),
        ('id="c"/>', 'id="c"><graph><edge source="c" target="d"/></graph></node>', [40, 9, 9]),
        ('target="c"', 'target="c" directed="true"', [40, 9, 40]),
        (' xmlns="http://graphml.graphdrawing.org/xmlns"', "", [40, 9]),
    ],
    ids=["no for", "for all", "no default", "one id", "group", "nested", "mixed", "no namespace"],
)
def test_graphml_as_editors_write_it(read, old, new, rates):
    assert old in GRAPHML
    network = read(GRAPHML.replace(old, new), link_rate=9, arrival_rate=1)
    assert sorted(link.rate or 9 for link in network.links) == sorted(rates)


@pytest.mark.parametrize(("code_page", "name"), [("ISO-8859-2", "Plzeň"), ("windows-1251", "Омск")])
def test_xml_declares_its_code_page(read, code_page, name):
    text = GRAPHML.replace("UTF-8", code_page).replace('"a"', f'"{name}"')
    for content in [text.encode(code_page), text.encode()]:  # an editor may have converted it
        assert read(content, link_rate=9, arrival_rate=1).links[0].source == name


@pytest.mark.parametrize("name", ["net.graphml", "sndlib.xml"])
def test_entities_are_never_expanded(read, name):
    root = re.search(r"\n<(\w+)", sample(name))[1]
    text = sample(name).replace("?>", f'?><!DOCTYPE {root} [<!ENTITY l "Lyon">]>')
    with pytest.raises(qt.InputError, match="declares XML entities"):
        read(text.replace("Lyon<", "&l;<"))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("net.gml", "target 2", "target 7", "edge 2 ends at 7, which is no node's id"),
        ("net.gml", "id 2", "id 1", "two nodes have the id 1"),
        ("net.gml", "8.54", "8,54", "at line 3, cannot read 'Longitude 8,54"),
        ("net.gml", "]\n]", "]\n", "a ] is missing"),
        ("net.gml", "id 2", "a [ " * 30, "nested more than 20"),
        ("net.json", '"links"', '"arcs"', 'without lists of "nodes" and of "edges"'),
        ("net.json", "12500000", "[" * 100_000, "nested too deeply"),
        ("net.json", "12500000", '"fast"', "capacity = 'fast': should be a number"),
        ("net.graphml", "</graph>", "<hyperedge/></graph>", "has a hyperedge"),
        ("net.graphml", "</graph>", "<a>" * 100_000, "nested more than 200"),
        ("sndlib.txt", "( Genève Lyon )", "( Genève Lion )", "line 16: unknown node 'Lion'"),
        ("sndlib.txt", "1 2.50", "2.50", "line 20: cannot read"),
        ("sndlib.txt", "PATHS (\n)", "PATHS (", "may be cut short"),
        ("sndlib.xml", ">2.5<", ">-2.5<", "demand 'D1', demand = '-2.5'"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(read, name, old, new, message):
    assert old in sample(name)
    with pytest.raises(qt.InputError, match=re.escape(message)):
        read(sample(name).replace(old, new), packet_bits=1e4, arrival_rate=1)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("// a drawing\ndigraph net {\n a -> b;\n}", "DOT"),
        ('<?xml version="1.0"?>\n<archive name="m"><sim/></archive>', "JSIM"),
        ("NODES 2\nlabel x y\na 0 0\nb 1 0\n", "REPETITA"),
        ("3 1 2\n2\n0 2 100Gbps 1us 0\n1 2 100Gbps 1us 0\n", "ns-3"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        ("<gexf/>", "GEXF"),
        (gzip.compress(GRAPHML.encode(), mtime=0), "compressed"),
        (b"\xd0\xcf\x11\xe0\0\0", "Excel"),
    ],
    ids=lambda value: value if len(value) < 11 and isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_those_that_are(read, content, name, tmp_path):
    with pytest.raises(qt.InputError, match=rf"{name}.*which is not read.*GraphML, GML.*SNDlib"):
        read(content)
    with pytest.raises(qt.InputError, match=rf"{name}.*which is not read.*\.jmva"):
        qt.load(tmp_path / "network.dat")


def test_graphs_and_models_point_to_each_others_command(read, tmp_path):
    for name in GRAPHS:
        with pytest.raises(qt.InputError, match="`qtools import`"):
            qt.load(SAMPLES / name)
    for ending in ["toml", "json"]:
        qt.save(qt.load("five_node"), tmp_path / f"model.{ending}")
        with pytest.raises(qt.InputError, match="needs no importing"):
            qt.import_network(tmp_path / f"model.{ending}")


@pytest.mark.parametrize("title", ["<draft>", "graph [as of 2020]", "kind = 'old'"])
def test_a_title_does_not_hide_a_table(read, title):
    network = read(f"{title}\nfrom,to,rate\na,b,5\n", duplex=True, arrival_rate=1)
    assert network.links[0].rate == 5
