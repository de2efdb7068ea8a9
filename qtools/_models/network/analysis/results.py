"""From the steady state that an analysis finds to the measures of a result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qtools._models.network.analysis.steady_state import SteadyState
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.layout import Layout
from qtools._models.network.visits import (
    EXTERNAL,
    TRANSIT,
    Visits,
    data_visits,
    reserved_room,
    total,
)
from qtools._models.result import Result
from qtools._numerics.arrays import Floats


def analysed(method: str, layout: Layout, solve: Callable[[], SteadyState]) -> Result:
    """The result of `solve`, under the name `method`."""
    with np.errstate(all="ignore"):  # a number that is not finite is refused by name later
        state = solve()
        found = measures(layout, state)
    return Result(
        "network",
        method,
        {**found, "deadlock_possible": can_deadlock(layout)},
        exact=state.exact and layout.packet_lengths == "redrawn",
        rows=layout.rows,
        details=state.details,
    )


def delays(layout: Layout, visits: Visits, state: SteadyState) -> Floats:
    """Each circuit's mean time from its entry node to delivery."""
    queued = total(visits.circuit, state.packets, len(state.throughput)) / state.throughput
    return queued + state.extra_delay + layout.over_routes(layout.route_flight)


def measures(layout: Layout, state: SteadyState) -> dict[str, Any]:
    """The measures by their names in a result."""
    visits, throughput = data_visits(layout), state.throughput
    queues, nodes = len(layout.queue_names), len(layout.node_names)
    delay = delays(layout, visits, state)
    ratio = visits.ratio if state.ratio is None else state.ratio
    held = state.held + reserved_room(layout, visits, throughput)
    mean_delay = throughput @ delay / throughput.sum()
    loss = 1 - throughput / layout.arrival_rate
    columns = state.columns
    if layout.priority_share.any() and "priority_throughput" not in columns:
        priority = layout.priority_share * throughput
        columns = {"priority_throughput": priority, "ordinary_throughput": throughput - priority}
        columns |= state.columns
    streams = [name for name in columns if name.endswith("_throughput")]
    return {
        "throughput": throughput.sum(),
        "delay": mean_delay,
        "power": throughput.sum() / mean_delay,
        **{name: columns[name].sum() for name in streams},
        "blocking": state.blocking[:, TRANSIT].max(),
        "circuits.throughput": throughput,
        "circuits.delay": delay,
        "circuits.loss": np.where(
            layout.admission_queue | layout.saturated | (loss < 1e-9), 0.0, loss
        ),
        **{f"circuits.{name}": column for name, column in columns.items()},
        "links.throughput": total(visits.queue, throughput[visits.circuit] * ratio, queues),
        "links.utilisation": state.utilisation,
        "links.queue_length": total(visits.queue, state.packets, queues),
        "nodes.occupancy": total(visits.node, state.packets, nodes) + held,
        "nodes.transit_blocking": state.blocking[:, TRANSIT],
        "nodes.external_blocking": state.blocking[:, EXTERNAL],
    }
