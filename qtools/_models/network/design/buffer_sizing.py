"""The buffers that each node needs to keep its blocking small (Lam and Wong, section 3.4).

The paper's open model lets a refused packet return at a random time. In a real network it is
waiting next door, so a full node stays full for longer, and simulation finds up to twice the
model's blocking. So the model gives the start, and simulation adds what is missing.
"""

from bisect import bisect_left
from dataclasses import replace
from numbers import Real

import numpy as np

from qtools._errors import (
    ConvergenceError,
    DeadlockError,
    InputError,
    TooLargeError,
    UnstableError,
    UnsupportedError,
    unknown,
)
from qtools._models.arguments import checked_plan
from qtools._models.network.analysis.open import OpenModel
from qtools._models.network.description import AnyNetwork
from qtools._models.network.design import support
from qtools._models.network.design.estimates import with_mean_lengths
from qtools._models.network.features import UNEQUAL_LENGTHS
from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout, lay_out
from qtools._models.network.methods import METHODS
from qtools._models.network.visits import TRANSIT, acks_on_links
from qtools._numerics.arrays import Ints

_METHODS = ("simulation", "open")
_MOST_BUFFERS = 4096
_MOST_NODES = 100
_LEAST_SEEN = 1e-4  # the least blocking that a few seconds of simulation measure
_CALIBRATION = 1e-3  # where the model's error is measured for a target below that
_EVENTS_WHILE_FULL = 2000  # at each node, which gives its blocking to about a fifth
_LEAST_EVENTS, _MOST_EVENTS = 2_000_000, 40_000_000
# Under these, blocking falls at another rate than in the model, so its error is no fixed factor.
_OTHER_DECAY = {*support.BURSTS, *support.LENGTH_LAWS, UNEQUAL_LENGTHS}


def size_buffers(
    network: AnyNetwork, blocking: float, *, method: str = "simulation", seed: int = 1
) -> AnyNetwork:
    """The network with buffers at which no node is full more often than `blocking`.

    An input limit is kept if it is below the node's old and new buffers.
    """
    if not isinstance(blocking, Real) or not 1e-15 <= blocking < 1:
        raise InputError(f"blocking = {blocking!r}: should be between 1e-15 and 1, such as 0.001.")
    if method not in _METHODS:
        raise InputError(unknown("sizing method", method, _METHODS))
    support.SIZE_BUFFERS.require_support(network)
    layout = lay_out(network)
    if (nodes := len(layout.node_names)) > _MOST_NODES:
        raise TooLargeError(f"nodes: size_buffers takes {_MOST_NODES}, not {nodes:,}. Use fewer.")

    buffers = _by_open_model(layout, blocking)
    sized, used = _with_buffers(network, buffers), support.features(network)
    if method == "open":
        METHODS.solve(sized, "open")  # refuses, by name, the options that the open model left out
        return sized
    unlike = [used[feature] for feature in used if feature in _OTHER_DECAY]
    if not (unlike or acks_on_links(layout) or (layout.hop_next != NOWHERE).any()):
        return sized  # no packet goes from node to node, so the model is right
    if blocking >= _LEAST_SEEN:
        return _with_buffers(network, _grown(network, buffers, blocking, seed))
    if unlike:
        raise UnsupportedError(
            f"blocking = {blocking:g}: is too rare to simulate, and with {', or '.join(unlike)} "
            f"it cannot be extrapolated. Ask for {_LEAST_SEEN:g} or more"
            + (", or use method = 'open'." if layout.packet_lengths == "exponential" else ".")
        )
    # Blocking falls geometrically with the buffers, so a fixed factor is a fixed number of them.
    start = _by_open_model(layout, _CALIBRATION)
    missing = _grown(network, start, _CALIBRATION, seed) - start
    return _with_buffers(network, buffers + missing + (buffers > 1))  # 1 more, for the rounding


def _by_open_model(layout: Layout, blocking: float) -> Ints:
    """From equal pools that meet the target, each shrinks in turn until none can lose a buffer.

    The model has no windows or bursts.
    """
    nodes, limits = len(layout.node_names), _kept_limits(layout)
    layout = with_mean_lengths(layout, layout.arrival_rate)

    def suffice(buffers: Ints) -> bool:
        trial = replace(layout, buffers=buffers, input_limit=np.minimum(limits, buffers))
        try:
            with np.errstate(all="ignore"):
                return bool(OpenModel(trial).solve().blocking[:, TRANSIT].max() <= blocking)
        except (UnstableError, ConvergenceError):
            return False

    def least_at(node: int) -> int:
        def with_only(count: int) -> bool:
            return suffice(np.where(np.arange(nodes) == node, count, buffers))

        if buffers[node] == 1 or not with_only(buffers[node] - 1):
            return int(buffers[node])
        return bisect_left(range(buffers[node] - 1), True, lo=1, key=with_only)

    buffers = np.full(nodes, 8)
    while not suffice(buffers):
        _require_few(buffers, blocking)
        buffers = 2 * buffers
    # Each goes only half way, since a node at its least leaves its neighbours no room to shrink.
    before = None
    while before != buffers.tolist():
        before = buffers.tolist()
        for node in range(nodes):
            buffers[node] = (buffers[node] + least_at(node)) // 2
    return buffers


def _grown(network: AnyNetwork, buffers: Ints, blocking: float, seed: int) -> Ints:
    """Add to `buffers` until the whole 95% interval of each node's blocking meets the target."""
    if network.acknowledgements == "iterated":  # the analysis's name for them
        network = network.replace(acknowledgements="piggybacked")
    events = np.clip(_EVENTS_WHILE_FULL * len(buffers) / blocking, _LEAST_EVENTS, _MOST_EVENTS)
    plan = checked_plan(seed, 1e-9, events, None, None)  # no precision ends it early
    while True:
        try:
            found = METHODS.solve(_with_buffers(network, buffers), "simulation", plan)._measures()
        except DeadlockError as error:
            more = np.isin(lay_out(network).node_names, error.nodes) * (1 + buffers // 8)
        else:
            seen = found["nodes.transit_blocking"]
            short = seen + found["nodes.transit_blocking_ci"] > blocking
            if not short.any():
                return buffers
            # As if blocking were r^buffers. Going half the way avoids buying too many.
            needed = buffers * np.log(blocking) / np.log(seen.clip(blocking, 0.5))
            more = short * np.maximum((needed - buffers) // 2, 1).astype(int)
        _require_few(buffers, blocking)
        buffers = buffers + more


def _require_few(buffers: Ints, blocking: float) -> None:
    if buffers.max() >= _MOST_BUFFERS:
        raise UnstableError(
            f"blocking = {blocking:g}: not met even with {_MOST_BUFFERS:,} buffers at a node, so "
            "a link is overloaded or nearly so. Lower arrival_rate or input_limit."
        )


def _kept_limits(layout: Layout) -> Ints:
    return np.where(layout.input_limit < layout.buffers, layout.input_limit, UNLIMITED)


def _with_buffers(network: AnyNetwork, buffers: Ints) -> AnyNetwork:
    layout, fields = lay_out(network), network.to_dict()
    entries = {entry["name"]: entry for entry in fields.get("nodes", [])}
    for name, count, limit in zip(layout.node_names, buffers, _kept_limits(layout), strict=True):
        entry = entries.setdefault(name, {"name": name})
        entry |= {"buffers": count, "input_limit": limit if limit < count else None}
    fields |= {"buffers": None, "input_limit": None, "nodes": [*entries.values()]}
    return type(network)(**fields)
