"""Links and circuits from CSV files and DataFrames."""

import pandas as pd
import pytest

import qtools as qt

LINKS = "from,to,rate\nZürich,Genève,12.5\nGenève,7,1500\n"
CLEAN = qt.Network(
    arrival_rate=1,
    links=[
        {"from": "Zürich", "to": "Genève", "rate": 12.5},
        {"from": "Genève", "to": "7", "rate": 1500},
    ],
    circuits=[{"name": "Zürich to 7", "from": "Zürich", "to": "7"}],
)


@pytest.fixture
def read(tmp_path):
    def read(content, circuits="from,to\nZürich,7\n", **options):
        (tmp_path / "links.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        (tmp_path / "circuits.csv").write_text(circuits, encoding="utf-8")
        paths = tmp_path / "links.csv", tmp_path / "circuits.csv"
        return qt.import_network(*paths, arrival_rate=1, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        LINKS,
        *(LINKS.encode(code) for code in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        LINKS.replace("\n", "\r\n"),
        LINKS.replace("\n", "\r"),
        LINKS.replace("ü", "u\u0308"),
        LINKS.replace(",", "\t"),
        LINKS.replace(",", " , "),
        LINKS.replace("\n", ",,\n"),
        LINKS.replace("\n", "\n\n,,\n"),
        LINKS.replace("from,to,rate", "Source,TARGET, Capacity"),
        f"{LINKS}#Zürich,7,9\n# Genève,Zürich,4\n",
        f"Backbone, as of May\n\n{LINKS}# checked\n",
        "sep=;\nfrom;to;rate\nZürich;Genève;12,5\nGenève;7;1.500\n",
        'from,to,rate\nZürich,Genève,"12,5"\nGenève,7,1 500\n',
        'from,to,rate\nZürich,Genève,12.5\nGenève,7,"1,500"\n',
        ",from,to,rate,Notes\n0,Zürich,Genève,12.5,leased\n1,Genève,7,1.5E+03,\n",
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == CLEAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from;to;rate\nZürich;7;1.500\n", r"line 2, rate = '1.500' could be 1.5 or 1500"),
        ('from,to,rate\nZürich,7,"1,500"\n', "could be 1500 or 1.5"),
        ("from\tto\trate\nZürich\t7\t1.500\n", "could be 1.5 or 1500"),
        ("from,to,rate\nZürich,7,3 Mbit/s\n", "needs the length of a packet"),
        ("from,to,rate\nZürich,7,3 mbps\n", "line 2, rate.*small m means milli"),
        ("from,to,rate\nZürich,7,3 ms\n", "line 2, rate = '3 ms' is in seconds"),
        ("from,to,rate\n#REF!,7,3\n7,8,3\n", "line 2, from = #REF!: a formula failed"),
        ("from;to;rate\nZürich;7;1,5\n7;8;2.5\n", "line 3, rate = '2.5' does not use the file's"),
        ("from,to,rate\nZürich,7,1,5\n", "line 2 has '5' under no heading"),
        ("from,to,rate\nZürich,7,fast\n", "line 2, rate = 'fast' is no number"),
        ("from,to,rate\nZürich,7,-3\n", r"links.Zürich->7.rate = -3.0: should be greater than 0"),
        ("from,to,rate\nZürich,,3\n", "line 2 has no to"),
        ("from,to,rte\nZürich,7,3\n", "unknown column 'rte'. Did you mean 'rate'"),
        ("from,to,rate,capacity\nZürich,7,3,4\n", "two columns give 'rate'"),
        ('from,to,rate\nZürich,"7,3\n7,8,4\n', "runs over several lines"),
        ("Zürich,7,3\n", "has no header row"),
        ("from,to,rate\n", "no rows"),
        ("from,to,rate\nМосква,7,3\n".encode("cp1251"), "line 2 is not UTF-8"),
    ],
)
def test_ambiguous_or_wrong_files_name_the_cause(read, content, message):
    with pytest.raises(qt.InputError, match=rf"links\.csv.*{message}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert read("from;to;rate\nZürich;7;1.500\n", decimal=",").links[0].rate == 1500
    content = "from,to,rate\nМосква,7,3\n".encode("cp1251")
    network = read(content, "\ufefffrom,to\nМосква,7", encoding="cp1251")
    assert network.links[0].source == "Москва"


@pytest.mark.parametrize("route", ["Zürich Genève 7", "Zürich -> Genève -> 7", "Zürich-Genève-7"])
def test_routes_may_be_written_in_several_ways(read, route):
    (circuit,) = read(LINKS, f"Name,Route,Window\nVC,{route},3\n").circuits
    assert (circuit.route, circuit.window) == (("Zürich", "Genève", "7"), 3)


def test_dataframes_with_numbers_for_names_and_gaps():
    links = pd.DataFrame({"From": [1, 2], "To": [2.0, 3.0], "Rate": [None, 20]})
    nodes = pd.DataFrame({"buffers": [8]}, index=pd.Index([2], name="node"))
    network = qt.import_network(links, nodes=nodes, duplex=True, link_rate=10, arrival_rate=1)
    assert [(link.source, link.destination, link.rate) for link in network.links] == [
        ("1", "2", None),
        ("2", "3", 20),
    ]
    assert (network.nodes[0].name, network.nodes[0].buffers) == ("2", 8)
    assert {circuit.name for circuit in network.circuits} >= {"1 to 3", "3 to 1"}
    assert len(network.circuits) == 6


def test_names_may_start_with_a_hash(read):
    network = read("from,to,rate\n#1,#2,5\n#2,A,6\nA,B,7\n#A,B,9\n", "from,to\n#1,B\n# A,B\n")
    assert [link.rate for link in network.links] == [5, 6, 7]
    assert [circuit.name for circuit in network.circuits] == ["#1 to B"]


def test_a_comment_that_could_be_a_row_is_reported(read):
    with pytest.warns(UserWarning, match="passed over as a comment: line 4"):
        assert read(f"{LINKS}#9,Zürich,3\n") == CLEAN


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("source,target,bandwidth,delay\nZürich,7,2.5Mbps,10ms", {}),
        ("from;to;Rate [Mbit/s];Latency (ms)\nZürich;7;2,5;10", {}),
        ("from;to;speed in Gbps;propagation delay\nZürich;7;2,5 Mbit/s;0,01", {}),
        ("from,to,capacity_kbps,delay_us\nZürich,7,2500,1e4", {}),
        ("from,to,rate,delay\nZürich,7,250 packets/s,10 ms", {}),
        ("from,to,rate,delay\nZürich,7,2.5,10", {"units": {"rate": "Mbit/s", "delay": "ms"}}),
    ],
)
def test_units_in_cells_headings_or_options(read, table, options):
    (link,) = read(table, packet_bits="1250 B", **options).links
    assert (link.rate, link.propagation_delay) == (2.5e6, 0.01)


@pytest.mark.parametrize(
    ("table", "notice"),
    [
        ("from,to,bandwidth_mbps\nZürich,7,2.5", "read as Mbit/s"),
        ("from,to,rate,delay\nZürich,7,2.5e6,10", "delay is 10 seconds. If it is in ms"),
    ],
)
def test_doubtful_units_are_reported(read, table, notice):
    with pytest.warns(UserWarning, match=notice):
        assert read(table, packet_bits=1e4).links[0].rate == 2.5e6


@pytest.mark.parametrize("heading", ["weight", "cost"])
def test_a_column_of_weights_routes_by_them(read, heading):
    table = f"from,to,rate,{heading}\nZürich,Genève,9,1\nGenève,7,9,1\nZürich,7,9,10\n"
    assert read(table).solve().links.throughput.tolist() == [1, 1, 0]
    with pytest.warns(UserWarning, match="weights are not used"):
        assert read(table, routing="fewest_hops").solve().links.throughput.tolist() == [0, 0, 1]


def test_a_demand_in_bits_goes_by_the_circuits_own_packets(read):
    circuits = "from,to,demand (kbit/s),packet size\nZürich,7,8,100 B\nGenève,7,8,\n"
    network = read(LINKS, circuits, packet_bits=4000)
    assert [circuit.arrival_rate for circuit in network.circuits] == [10, 2]
