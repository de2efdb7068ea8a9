"""The buffers that each node needs to keep its blocking small (Lam and Wong, section 3.4)."""

from bisect import bisect_left
from dataclasses import replace
from numbers import Real

import numpy as np

from qtools._errors import ConvergenceError, InputError, TooLargeError, UnstableError
from qtools._models.network.analysis.open import OpenModel
from qtools._models.network.description import AnyNetwork
from qtools._models.network.layout import UNLIMITED, lay_out
from qtools._models.network.methods import METHODS
from qtools._models.network.visits import TRANSIT
from qtools._numerics.arrays import Ints

_MOST_BUFFERS = 4096
_MOST_NODES = 100


def size_buffers(network: AnyNetwork, blocking: float) -> AnyNetwork:
    """The network with buffers at which no node is full more often than `blocking`.

    It uses the open model, so windows count for nothing. An input limit is kept if it is below
    the node's old and new buffers. From equal pools that meet the target, each shrinks in turn
    until none can lose a buffer.
    """
    if not isinstance(blocking, Real) or not 1e-15 <= blocking < 1:
        raise InputError(f"blocking = {blocking!r}: should be between 1e-15 and 1, such as 0.001.")
    layout = lay_out(network)
    nodes = len(layout.node_names)
    if nodes > _MOST_NODES:
        raise TooLargeError(f"nodes: size_buffers takes {_MOST_NODES}, not {nodes:,}. Use fewer.")
    limits = np.where(layout.input_limit < layout.buffers, layout.input_limit, UNLIMITED)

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
        if buffers[0] >= _MOST_BUFFERS:
            raise UnstableError(
                f"blocking = {blocking:g}: not met even with {_MOST_BUFFERS:,} buffers at every "
                "node, so a link is overloaded or nearly so. Lower arrival_rate or input_limit."
            )
        buffers = 2 * buffers
    # Each goes only half way, since a node at its least leaves its neighbours no room to shrink.
    before = None
    while before != buffers.tolist():
        before = buffers.tolist()
        for node in range(nodes):
            buffers[node] = (buffers[node] + least_at(node)) // 2

    fields = network.to_dict()
    entries = {entry["name"]: entry for entry in fields.get("nodes", [])}
    for node, name in enumerate(layout.node_names):
        entry = entries.setdefault(name, {"name": name})
        entry["buffers"] = buffers[node]
        entry["input_limit"] = limits[node] if limits[node] < buffers[node] else None
    sized = type(network)(
        **fields | {"buffers": None, "input_limit": None, "nodes": [*entries.values()]}
    )
    METHODS.solve(sized, "open")  # refuses, by name, the options that the open model left out
    return sized
