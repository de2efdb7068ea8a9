"""The proof of freedom from deadlock, against the states that small networks can reach."""

import os
from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import milp

import qtools as qt
from qtools._models.network.deadlock_proof import can_deadlock, find_witness
from qtools._models.network.layout import lay_out


class Rules:
    """The moves of a network, written apart from the proof and from the simulator.

    A state has a tuple of hops for each queue. With a time-out, any packet may come to the head.
    """

    def __init__(self, model):
        layout = self.layout = lay_out(model)
        self.queue, self.circuit = layout.hop_queue.tolist(), layout.hop_circuit.tolist()
        self.node = layout.queue_node.tolist()
        self.first, self.last = layout.hop_start[:-1].tolist(), set(layout.hop_start[1:] - 1)
        self.new = {hop for hop in self.first if not layout.exempt[self.circuit[hop]]}

    def held(self, state, node):
        return [hop for queue, line in enumerate(state) if self.node[queue] == node for hop in line]

    def has_room(self, state, hop):
        queue, node = self.queue[hop], self.node[self.queue[hop]]
        held = self.held(state, node)
        return (
            len(state[queue]) < self.layout.queue_limit[queue]
            and len(held) < self.layout.buffers[node]
            and (hop not in self.new or self.new_packets(held) < self.layout.input_limit[node])
        )

    def new_packets(self, hops):
        return sum(hop in self.new for hop in hops)

    def joined(self, state, hop):
        queue = self.queue[hop]
        line = (*state[queue], hop)
        line = tuple(sorted(line)) if self.layout.timeout else line
        return (*state[:queue], line, *state[queue + 1 :])

    def moves(self, state):
        for queue, line in enumerate(state):
            for place, hop in enumerate(line if self.layout.timeout else line[:1]):
                left = (*state[:queue], line[:place] + line[place + 1 :], *state[queue + 1 :])
                if hop in self.last:
                    yield left
                elif self.has_room(state, hop + 1):
                    yield self.joined(left, hop + 1)

    def arrivals(self, state):
        used = Counter(self.circuit[hop] for line in state for hop in line)
        for hop in self.first:
            circuit = self.circuit[hop]
            if used[circuit] < self.layout.window[circuit] and self.has_room(state, hop):
                yield self.joined(state, hop)

    def reaches_deadlock(self, most_states):
        """Whether the network can come to hold packets of which none can move; None if unknown."""
        pending = [((),) * len(self.node)]
        seen = set(pending)
        while pending and len(seen) < most_states:
            state = pending.pop()
            moves = list(self.moves(state))
            if any(state) and not moves:
                return True
            fresh = [after for after in [*moves, *self.arrivals(state)] if after not in seen]
            seen.update(fresh)
            pending += fresh
        return None if pending else False

    def check_witness(self, packets):
        """The packets fit every limit, and in some order none of them can move."""
        layout, state = self.layout, ((),) * len(self.node)
        for hop in np.repeat(np.arange(len(packets)), packets).tolist():
            assert self.has_room(state, hop)
            state = self.joined(state, hop)
        assert (np.bincount(self.circuit, packets) <= layout.window).all()
        refused = {
            hop
            for line in state
            for hop in line
            if hop not in self.last and not self.has_room(state, hop + 1)
        }
        state = tuple(tuple(sorted(line, key=lambda hop: hop not in refused)) for line in state)
        assert any(state)
        assert not list(self.moves(state))


def small_network(rng):
    """Circuits round a ring, some of them both ways or with a shortcut, under random limits."""

    def some(*values):
        return values[rng.integers(len(values))]

    ring = some("ABC", "ABC", "ABCD")
    circuits = []
    for start in rng.permutation(len(ring))[: some(2, 3, 3)]:
        way = (ring * 2)[start : start + len(ring)]
        route = list(some(way, way, way, way[:-1], way[::-1]))
        circuit = {"route": route, "window": some(1, 2, 2, 3), "exempt": rng.random() < 0.1}
        if len(route) > 2 and rng.random() < 0.25:
            choices = [circuit.pop("route"), [route[0], route[-1]]]
            circuit["routes"] = [{"route": choice, "probability": 0.5} for choice in choices]
        circuits.append(circuit)
    routes = [r["route"] for circuit in circuits for r in circuit.get("routes", [circuit])]
    links = sorted({ends for route in routes for ends in pairwise(route)})
    shared = some((None,), (None, 2, 3), (2, 3), (1, 2))
    return qt.Network(
        circuits=circuits,
        links=[{"from": a, "to": b, "queue_limit": some(1, 1, 1, 2, 2, None)} for a, b in links],
        nodes=[
            {"name": name, "buffers": some(*shared), "input_limit": some(None, None, 1)}
            for name in sorted(set().union(*routes))
        ],
        link_rate=1,
        arrival_rate=1,
        exit_rate=some(None, None, 1),
        queue_limit=some(None, None, 2),
        timeout=some(0, 0, 1),
    )


def test_the_proof_agrees_with_enumeration():
    rng, outcomes = np.random.default_rng(1), Counter()
    for _ in range(150):
        model = small_network(rng)
        rules, witness = Rules(model), find_witness(lay_out(model))
        if witness is not None:
            rules.check_witness(witness)
        outcomes[witness is not None, rules.reaches_deadlock(1500)] += 1
    assert outcomes[False, True] == 0  # the proof is sound
    assert outcomes[True, False] <= 3  # and the order of packets seldom rules a witness out
    assert min(outcomes[True, True], outcomes[False, False]) > 25


def ring(**fields):
    circuits = [{"route": list(route)} for route in ("ABC", "BCA", "CAB")]
    return qt.Network(link_rate=1, arrival_rate=1, circuits=circuits, **fields)


def test_a_ring_of_ports_locks_once_the_windows_can_fill_it():
    assert not can_deadlock(lay_out(ring(queue_limit=3, window=2)))
    verdict = ring(queue_limit=3, window=3).deadlock()
    assert (verdict.nodes, verdict.links) == (("A", "B", "C"), ("A->B", "B->C", "C->A"))
    assert verdict.to_dict()["links"] == list(verdict.links)
    assert "A->B is full: 3 of circuit 1 waiting for B->C" in repr(verdict)
    assert "  A is full" not in repr(verdict)


def test_ports_mend_the_deadlock_of_two_nodes_that_share_their_buffers():
    circuits = [{"route": ["A", "B"]}, {"route": ["B", "A"]}]
    model = qt.Network(link_rate=1, exit_rate=1, arrival_rate=1, buffers=4, circuits=circuits)
    assert can_deadlock(lay_out(model))
    assert not can_deadlock(lay_out(model.replace(queue_limit=3)))


@pytest.mark.parametrize("limit", ["buffers", "queue_limit"])
def test_a_network_that_drops_cannot_deadlock(limit):
    assert can_deadlock(lay_out(ring(**{limit: 2})))
    assert ring(**{limit: 2}, when_full="drop").deadlock().verdict == "impossible"


def fat_tree(**fields):
    """128 hosts under switches of 8 ports, each host sending to one in another pod."""
    links = []
    for pod, i, j in product(range(8), range(4), range(4)):
        edge, middle = f"e{pod}.{i}", f"a{pod}.{j}"
        links += [(f"h{16 * pod + 4 * i + j}", edge), (edge, middle), (middle, f"c{j}.{i}")]
    return qt.Network(
        links=[{"from": a, "to": b, "duplex": True} for a, b in links],
        circuits=[{"from": f"h{h}", "to": f"h{(h + 16 * (1 + h % 7)) % 128}"} for h in range(128)],
        link_rate=1,
        arrival_rate=0.5,
        multipath=True,
        **fields,
    )


def test_a_fat_tree_is_free_with_ports_but_not_with_shared_buffers():
    assert not can_deadlock(lay_out(fat_tree(queue_limit=4)))
    assert not can_deadlock(lay_out(fat_tree(queue_limit=4, buffers=33, window=20)))
    shared = fat_tree(queue_limit=4, buffers=8, window=20)
    Rules(shared).check_witness(find_witness(lay_out(shared)))


def test_the_solver_prints_nothing_to_standard_output(capfd, monkeypatch):
    def noisy(*arguments, **options):
        os.write(1, b"a line from HiGHS\n")
        return milp(*arguments, **options)

    monkeypatch.setattr("scipy.optimize.milp", noisy)
    assert can_deadlock(lay_out(ring(queue_limit=200_001)))
    os.write(1, b"{}")
    assert capfd.readouterr() == ("{}", "a line from HiGHS\n")


def test_the_verdict_is_a_table_in_a_notebook():
    shown = ring(queue_limit=3, window=3).replace(**{"circuits.1.name": "<b>"}).deadlock()
    assert "<td>A-&gt;B</td><td>3</td><td>&lt;b&gt;</td><td>B-&gt;C</td>" in shown._repr_html_()
