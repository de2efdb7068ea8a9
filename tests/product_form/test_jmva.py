import re
from pathlib import Path

import pytest

import qtools as qt

TEXT = Path(__file__).with_name("shop.jmva").read_text(encoding="utf-8")
SHOP = qt.ProductForm(
    stations=[
        {"name": "desks", "servers": "infinite"},
        {"name": "café", "servers": 2},
        {"name": "store", "speedups": [1, 1.25, 2]},
    ],
    chains=[
        {"name": "clerks", "population": 3, "demands": {"desks": 4, "café": 1.5, "store": 0.75}},
        {"name": "orders", "arrival_rate": 0.25, "demands": {"café": 2.5, "store": 2}},
    ],
)


@pytest.fixture
def load(tmp_path):
    def load(text, saved_as="utf-8", **options):
        (tmp_path / "model.jmva").write_bytes(text.encode(saved_as))
        return qt.load(tmp_path / "model.jmva", **options)

    return load


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_reads_every_kind_of_class_and_station(load, saved_as):
    assert load("\n" + TEXT.replace("\n", "\r\n"), saved_as) == SHOP


def test_honours_the_declared_encoding_unless_told_another(load):
    text = TEXT.replace("UTF-8", "windows-1251").replace("café", "касса")
    assert load(text, "cp1251").stations[1].name == "касса"
    assert load(text, "koi8-r", encoding="koi8-r").stations[1].name == "касса"


def test_a_cycle_is_one_visit_to_the_reference_station(load):
    moved = load(TEXT.replace('refStation="desks"', 'refStation="café"')).solve()
    expected = SHOP.solve()
    assert moved.chains["throughput"].tolist() == pytest.approx(expected.chains.throughput * [3, 1])
    assert moved.stations.to_numpy() == pytest.approx(expected.stations.to_numpy())


def test_a_load_dependent_station_with_one_time_has_its_servers(load):
    text = re.sub(r";[\d.;]+", "", TEXT).replace('"store" servers="1"', '"store" servers="3"')
    assert load(text).stations[2].servers == 3


def test_a_what_if_is_reported_and_its_solutions_are_skipped(load):
    extra = '<whatIf type="Customer Numbers" values="1;2"/><solutions/><solutions/></model>'
    with pytest.warns(UserWarning, match="'Customer Numbers' is not run"):
        assert load(TEXT.replace("</model>", extra)) == SHOP


def test_several_what_ifs_and_a_pragma_leave_the_model_as_it_is(load):
    extra = '<whatIf type="Customer Numbers"/><whatIf type="Service Demands"/>'
    extra += '<pragma param="mva" value="exact"/></model>'
    with pytest.warns(UserWarning, match="model.jmva: its") as notices:
        assert load(TEXT.replace("</model>", extra)) == SHOP
    assert "'Customer Numbers', 'Service Demands' is not run" in str(notices[0].message)
    assert "pragma mva=exact" in str(notices[1].message)


def test_priorities_are_ignored_as_jmt_ignores_them(load):
    with pytest.warns(UserWarning, match="priorities are ignored"):
        assert load(TEXT.replace('"3" priority="0"', '"3" priority="2"')) == SHOP


def test_an_unknown_code_page_is_named(load):
    with pytest.raises(qt.InputError, match="'no-such-page' is unknown"):
        load(TEXT.replace("UTF-8", "no-such-page"), "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("listation", "priostation", "'priostation'"),
        ("<algParams>", '<blockingRegion name="r"/><algParams>', "'blockingRegion'"),
        ('servers="2"', 'servers="2" capacity="5"', r"stations\.café: .*'capacity'"),
        ("2.0;1.6;1.0", "2.0;1.6;1.6", "different factors"),
        ("1.0;0.8;0.5", "1.0;0.8", "from 1 to 3"),
        ("1.0;0.8;0.5", "1.0;0;0.5", "positive time"),
        ("1.0;0.8;0.5", "1/n", "'1/n'"),
        ('"store" servers="1"', '"store" servers="2"', "different speeds"),
        (">1.25<", ">1,25<", r"servicetimes\.orders = '1,25'"),
        (">1.25<", ">-1.25<", "0 or more"),
        (">1.25<", ">NaN<", "'NaN'"),
        (">1.25<", ">1.2<b/>5<", "<b>"),
        ('population="3"', 'population="2.5"', "population = 2.5"),
        ('stations number="3"', 'stations number="4"', "lists 3"),
        ('name="store"', 'name="desks"', "'desks' appears twice"),
        ('<visit customerclass="orders">2.0</visit>', "", "'orders' is missing"),
        ('customerclass="orders">2.0<', 'customerclass="order">2.0<', "Did you mean 'orders'"),
        ('refStation="desks"', 'refStation="desk"', "Did you mean 'desks'"),
        ('"clerks" refStation="desks"', '"clerk" refStation="café"', "unknown class 'clerk'"),
        ("<model ", '<model jaba="true" ', "JABA"),
        ("model", "archive", "is a JSIM model, which is not read"),
        ("model", "network", "not a JMVA <model>"),
        ("</model>", "", "not valid XML"),
        ("<model ", '<!DOCTYPE model [<!ENTITY n "3">]><model ', "entities are not expanded"),
        pytest.param("<algParams>", "<a>" * 100_000, "nested", id="deep"),
    ],
)
def test_refuses_by_name(load, old, new, message):
    assert old in TEXT
    with pytest.raises(qt.InputError, match=rf"model\.jmva: .*{message}"):
        load(TEXT.replace(old, new))


def test_a_damaged_file_is_refused_or_gives_the_same_model(load):
    lines = TEXT.splitlines(keepends=True)
    damaged = [lines[:n] + lines[n + 1 :] for n in range(len(lines))]
    damaged += [lines[: n + 1] + lines[n:] for n in range(len(lines))]
    # Any character but those of a number, whose loss gives another valid model.
    damaged += [
        [TEXT[:n], TEXT[n + 1 :]] for n, c in list(enumerate(TEXT))[::3] if c not in "0123456789."
    ]
    for pieces in damaged:
        try:
            model = load("".join(pieces))
        except qt.InputError:
            continue
        assert [list(chain.demands.values()) for chain in model.chains] == [
            [4, 1.5, 0.75],
            [2.5, 2],
        ]
        assert [(s.servers, s.speedups) for s in model.stations] == [
            (s.servers, s.speedups) for s in SHOP.stations
        ]
