"""Every kind's table of methods: what is declared, what is refused, and what is recommended."""

import itertools
import re
import typing

import pytest

import qtools as qt
from qtools._models.explain import _parts_in
from qtools._models.kinds import KINDS, model_class


def features_of_fields(part):
    """Each field's name, with the features that setting it can give."""
    for name, field in part.model_fields.items():
        literal = typing.get_origin(field.annotation) is typing.Literal
        choices = typing.get_args(field.annotation) if literal else ()
        yield name, [f"{name} = {c!r}" for c in choices if c != field.default] or [name]
        for inner in _parts_in(field.annotation):
            yield from features_of_fields(inner)


@pytest.mark.parametrize("kind", KINDS)
def test_every_field_is_basic_or_supported_by_a_method(kind):
    model = model_class(kind)
    supported = {feature for row in model._table.rows for feature in row.supports}
    supported |= {feature.partition(" = ")[0] for feature in supported}
    unclassified = [
        feature
        for name, features in features_of_fields(model)
        for feature in features
        if name not in model._basic and feature not in supported
    ]
    assert unclassified == []
    assert model._basic <= {name for name, _ in features_of_fields(model)}


def test_a_new_field_is_refused_until_a_method_lists_it():
    class Lossy(qt.Network):
        bit_errors: float = 0.0

    fields = {"link_rate": 2, "arrival_rate": 1, "circuits": [{"route": ["A", "B"]}]}
    assert Lossy(**fields).solve().summary["delay"] == pytest.approx(1)
    for method in [None, *Lossy.methods]:
        with pytest.raises(qt.UnsupportedError, match=r"bit_errors = 0\.1"):
            Lossy(**fields, bit_errors=0.1).solve(method)


OPTIONS = [
    {"timeout": 0.1},
    {"hop_ack_delay": 0.01},
    {"admission_queue": True},
    {"access_rate": 9},
    {"packet_lengths": "constant"},
    {"acknowledgements": "iterated"},
    {"buffers": None},
    {"window": None},
]


@pytest.mark.parametrize(("first", "second"), list(itertools.combinations(OPTIONS, 2)))
def test_a_recommended_method_never_refuses(first, second):
    try:
        network = qt.load("five_node").replace(arrival_rate=1, window=2).replace(**first | second)
    except qt.InputError as error:
        assert "needs window" in str(error)
        return
    refused, recommended = set(), set()
    for method in network.methods:
        try:
            network.solve(method, max_events=2e5)
        except qt.UnsupportedError as error:
            refused.add(method)
            recommended.update(re.findall(r"'(\w+)'", str(error).partition("Use method")[2]))
    assert refused
    assert not refused & recommended


@pytest.mark.parametrize(
    "option", [{"handover_rate": 5}, {"ack_length": 0.5}, {"allow_overload": True}]
)
def test_an_option_without_effect_is_reported(option):
    plain = qt.load("five_node").replace(buffers=None, input_limit=None)
    result = plain.replace(**option).solve()
    assert result.summary == plain.solve().summary
    assert [warning.partition(":")[0] for warning in result.warnings] == [
        f"{next(iter(option))} has no effect"
    ]


def test_a_copy_with_changes_is_validated():
    network = qt.load("five_node")
    assert network.model_copy(update={"window": 2}) == network.replace(window=2)
    with pytest.raises(qt.InputError, match="window = -3"):
        network.model_copy(update={"window": -3})


def test_the_order_of_changes_does_not_matter():
    circuits = [{"name": "a", "route": [1, 2, 3], "window": 2}, {"name": "b", "route": [2, 3]}]
    network = qt.Network(link_rate=10, window=3, arrival_rate=6, circuits=circuits)
    changes = {"circuits.b.window": 1, "window": 7, "circuits.*.ack_delay": 1}
    changes |= {"circuits.a.ack_delay": 2, "circuits.a.name": "c"}
    (changed,) = {
        network.replace(**dict(order)) for order in itertools.permutations(changes.items())
    }
    assert [(c.name, c.window, c.ack_delay) for c in changed.circuits] == [("c", 2, 2), ("b", 1, 1)]
