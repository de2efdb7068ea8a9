"""Traffic matrices, all pairs and samples of them, and scaling to a load."""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import qtools as qt

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no labels|as its heading says)")

LINKS = pd.DataFrame({"from": ["Ash", "Oak"], "to": ["Oak", "Elm"], "rate": [100, 50]})
NAMES = ["Ash", "Oak", "Elm"]
MATRIX = np.array([[0, 5, 1.5], [2, 0, 0], [0, 3, 0]])
RATES = {"Ash to Oak": 5, "Ash to Elm": 1.5, "Oak to Ash": 2, "Elm to Oak": 3}


@pytest.fixture
def rates(tmp_path):
    def rates(circuits, links=LINKS, **options):
        if isinstance(circuits, str):
            (tmp_path / "matrix.csv").write_text(circuits, encoding="utf-8")
            circuits = tmp_path / "matrix.csv"
        network = qt.import_network(links, circuits, duplex=True, **options)
        return {circuit.name: circuit.arrival_rate for circuit in network.circuits}

    return rates


@pytest.mark.parametrize(
    "circuits",
    [
        ",Ash,Oak,Elm\nAsh,0,5,1.5\nOak,2,0,0\nElm,0,3,0\n",
        "Peak hour\n\nfrom/to;Elm;Oak;Ash;Notes\nOak;;-;2;new\n# Oak;1;1;1\nAsh;1,5;5;x\nElm;;3\n",
        "Ash,Oak,Elm\n0,5,1.5\n2,0,0\n0,3,0\n",
        "Ash,Oak,Elm\nAsh,0,5,1.5\nOak,2,0,0\nElm,0,3,0\n",
        "Ash,0,5,1.5\nOak,2,0,0\nElm,0,3,0\n",
        ",,,,\n,,Ash,Oak,Elm\n,Ash,0,5,1.5\n,Oak,2,0,0\n,Elm,0,3,0\n",
        ",5,1.5\n2,,\n,3,\n",
        "# from NumPy\n0.0e+00 5.0e+00 1.5e+00\n2.0e+00 0.0e+00 0.0e+00\n0.0e+00 3.0e+00 0.0e+00\n",
        "src,dst,demand\nAsh,Oak,5\nAsh,Elm,1.5\nOak,Ash,2\nOak,Elm,0\nElm,Oak,3\nElm,Elm,0\n",
        MATRIX,
        MATRIX.tolist(),
        pd.DataFrame(MATRIX, NAMES, NAMES).replace(0, np.nan).iloc[::-1],
        pd.DataFrame(MATRIX, columns=NAMES),
        pd.DataFrame(MATRIX, NAMES, NAMES).reset_index(),
    ],
    ids=lambda circuits: type(circuits).__name__,
)
def test_forms_of_one_matrix(rates, circuits):
    assert rates(circuits) == RATES


@pytest.mark.parametrize(
    "matrix",
    [
        "0,0,7\n0,0,0\n4,0,0\n",
        ",,7\n,,\n4,,\n",
        ",10,1,2\n1,7,0,0\n10,0,4,0\n",
        "0,1,2,10\n1,0,0,7\n2,0,0,0\n10,4,0,0\n",
        "1,2,10\n0,0,7\n0,0,0\n4,0,0\n",
    ],
)
def test_nodes_that_are_numbers_go_in_their_order(rates, matrix):
    assert rates(matrix, nx.Graph([(10, 2), (2, 1)]), link_rate=9) == {"1 to 10": 7, "10 to 1": 4}


def test_a_matrix_without_labels_says_which_order_it_took(rates):
    with pytest.warns(UserWarning, match="taken as Elm, Oak, Ash"):
        assert rates(MATRIX[::-1, ::-1], nodes=pd.DataFrame({"name": NAMES[::-1]})) == RATES


def test_the_diagonal_is_no_circuit_unless_the_node_has_an_exit_link(rates):
    for circuits in [MATRIX + np.eye(3), "src,dst,demand\nAsh,Ash,4\nAsh,Oak,5\n"]:
        with pytest.warns(UserWarning, match="left out: Ash"):
            assert rates(circuits).items() <= RATES.items()
    assert rates("src,dst,demand\nAsh,Ash,4\n", exit_rate=9) == {"Ash to Ash": 4}


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        ("kbit/s,Oak\nAsh,40\n", {}),
        ("Demands (Mbps)\n,Oak\nAsh,0.04\n", {}),
        (",Oak\nAsh,5 kB/s\n", {}),
        (",Oak\nAsh,40000\n", {"units": {"demand": "bit/s"}}),
    ],
)
def test_demands_in_bits(rates, matrix, options):
    assert rates(matrix, packet_bits=8000, **options) == {"Ash to Oak": 5}
    with pytest.raises(qt.InputError, match="Set packet_bits"):
        rates(matrix, **options)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("0,1\n1,0\n", "2 rows and 2 columns, but the network has 3 nodes"),
        (",Ash,Oke\nAsh,0,1\n", "line 1 of the traffic matrix: unknown node 'Oke'"),
        (",Ash,Oak\nAsh,0,1\nAsh,0,2\n", "line 3 of the traffic matrix has 'Ash' again"),
        (",Ash,Oak\nAsh,0,1,5\n", "line 2 has '5' under no node"),
        ("0,many,1\n1,0,1\n1,1,0\n", "line 1, Ash to Oak = 'many' is no number"),
        (",Oak\nAsh,-2\n", "should be greater than 0"),
        (",Oak\nAsh,0\n", "has no traffic"),
    ],
)
def test_faults_in_a_matrix_are_named(rates, matrix, message):
    with pytest.raises(qt.InputError, match=message):
        rates(matrix)


def test_load_scales_the_demands_for_the_busiest_link(rates):
    # Ash->Oak carries 6.5 of its 100, more than the 3 of 50 on Elm->Oak.
    assert rates(MATRIX, load=0.65) == pytest.approx({k: 10 * v for k, v in RATES.items()})


@pytest.mark.parametrize("options", [{}, {"multipath": True}, {"arrival_rate": "3 kbit/s"}])
def test_load_holds_for_all_pairs_however_they_are_routed(options):
    grid = nx.grid_2d_graph(2, 3)
    network = qt.import_network(grid, link_rate="1 Mbit/s", packet_bits=800, load=0.7, **options)
    assert network.solve().links.utilisation.max() == pytest.approx(0.7)


def test_all_pairs_stop_at_200_nodes_and_a_sample_goes_on():
    assert (
        len(qt.import_network(nx.star_graph(199), link_rate=9, arrival_rate=1).circuits) == 39_800
    )
    with pytest.raises(qt.InputError, match=r"201 nodes are too many.*--sample"):
        qt.import_network(nx.star_graph(200), link_rate=9, arrival_rate=1)

    def sampled(graph, **options):
        circuits = qt.import_network(graph, link_rate=9, arrival_rate=1, **options).circuits
        return [(circuit.source, circuit.destination) for circuit in circuits]

    star = nx.star_graph(300)
    pairs = sampled(star, sample=50)
    assert len(set(pairs)) == 50
    assert (
        pairs
        == sampled(nx.Graph([*star.edges][::-1]), sample=50)
        != sampled(star, sample=50, seed=2)
    )
    drawn = Counter(
        p for seed in range(300) for p in sampled(nx.path_graph(3), sample=2, seed=seed)
    )
    assert len(drawn) == 6
    assert all(abs(count - 100) < 4 * 8.2 for count in drawn.values())  # binomial(300, 1/3)


def test_the_command_takes_the_options(cli, tmp_path):
    LINKS.to_csv(tmp_path / "links.csv", index=False)
    (tmp_path / "nodes.csv").write_text("name,lat,lon\nAsh,0,0\nOak,1,0\nElm,2,0\n")
    options = "--duplex --nodes nodes.csv --geo-delays --unit rate=Mbit/s --load 0.5 --sample 1"
    assert cli("import", "links.csv", *options.split(), "--set", "packet_bits=1e4").status == 0
    network = qt.load(tmp_path / "links.toml")
    assert (len(network.circuits), network.links[0].rate) == (1, 1e8)
    assert network.links[0].propagation_delay == pytest.approx(111.2e3 / 2e8, rel=1e-3)
    assert network.solve("open").links.utilisation.max() == pytest.approx(0.5)
