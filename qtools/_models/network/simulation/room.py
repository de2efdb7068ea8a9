"""The room that a packet needs at a hop: a buffer at the node, and a place at the link."""

from typing import Any

import numpy as np

from qtools._models.network.simulation.operations import is_closed
from qtools._models.network.simulation.sources import stir_node
from qtools._models.network.simulation.tables import State
from qtools._numerics.compiled import light_subroutine


@light_subroutine
def has_room(state: State, hop: Any) -> bool:
    """Whether a transit packet would be accepted."""
    queue = state.queues[hop.queue]
    if queue.held >= queue.queue_limit:
        return False
    node = state.nodes[queue.node]
    return not queue.node_limited or node.held < node.buffers


@light_subroutine
def claim(state: State, hop: Any, now: float) -> None:
    """Take a place and a buffer."""
    queue = state.queues[hop.queue]
    hop.packets += 1
    queue.held += 1
    queue.held_time -= now
    if queue.held == queue.queue_limit:
        queue.filled_at = state.run[0].epoch + now
    if queue.node_limited:
        node = state.nodes[queue.node]
        was_closed = is_closed(node)
        node.held += 1
        node.external += hop.external
        node.closed_time -= now * (is_closed(node) != was_closed)
        if node.held == node.buffers:
            node.full_time -= now
            node.filled_at = state.run[0].epoch + now


@light_subroutine
def release(
    state: State, rng: np.random.Generator, hop: Any, place: bool, buffer: bool, now: float
) -> None:
    """Give back the `place`, the `buffer` or both. A kept copy holds only the buffer."""
    queue = state.queues[hop.queue]
    node = state.nodes[queue.node]
    opened = False
    if place:
        opened = queue.held == queue.queue_limit
        hop.packets -= 1
        queue.held -= 1
        queue.held_time += now
    if buffer and queue.node_limited:
        was_closed = is_closed(node)
        node.full_time += now * (node.held == node.buffers)
        node.held -= 1
        node.external -= hop.external
        node.closed_time += now * (is_closed(node) != was_closed)
        opened |= was_closed
    if opened and node.sleepers:
        stir_node(state, rng, node, now)
