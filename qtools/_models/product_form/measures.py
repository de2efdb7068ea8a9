"""What every method reports about a product-form model."""

import numpy as np

from qtools._models.product_form.layout import Layout
from qtools._numerics.arrays import Floats


def rows(layout: Layout) -> dict[str, list[str]]:
    """The row names of a result's tables."""
    named = layout.named_visits
    pairs = zip(layout.visit_chains[named], layout.visit_stations[named], strict=True)
    visits = [f"{layout.chain_names[k]} at {layout.station_names[m]}" for k, m in pairs]
    return {"chains": layout.chain_names, "stations": layout.station_names, "visits": visits}


def measures(
    layout: Layout, throughputs: Floats, queues: Floats, work: Floats, idle: Floats
) -> dict[str, Floats]:
    """From each chain's throughput, each visit's mean queue, and two means of each station.

    Those are its speed, `work`, and the chance that it is empty, `idle`.
    """
    named, count = layout.named_visits, len(layout.station_names)
    chains, stations, queues = (
        layout.visit_chains[named],
        layout.visit_stations[named],
        queues[named],
    )
    present = np.bincount(chains, queues, len(throughputs))
    # An empty chain spends no time anywhere.
    flows = np.where((layout.populations > 0) | (layout.arrival_rates > 0), throughputs, 1.0)
    loss = np.zeros(len(throughputs))
    loss[layout.limited] = idle[layout.sources]
    return {
        "throughput": throughputs.sum(),
        "response_time": present.sum() / (throughputs.sum() if present.any() else 1.0),
        "chains.throughput": throughputs,
        "chains.response_time": present / flows,
        "chains.queue_length": present.astype(float),
        **({"chains.loss": loss} if layout.has_limits else {}),
        "stations.queue_length": np.bincount(stations, queues, count).astype(float),
        "stations.utilisation": (work / layout.capacities)[:count],
        "stations.busy": _busy(layout, work, idle)[:count],
        "visits.queue_length": queues,
        "visits.residence_time": queues / flows[chains],
    }


def _busy(layout: Layout, work: Floats, idle: Floats) -> Floats:
    """1 - idle, within the bounds that the speeds set, which keep a tiny chance from vanishing."""
    slowest = np.array([speeds.min() if len(speeds) else 1.0 for speeds in layout.speeds])
    return np.minimum(np.clip(1 - idle, work / layout.capacities, work / slowest), 1.0)
