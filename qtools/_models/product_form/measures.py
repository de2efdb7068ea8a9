"""What every method reports about a product-form model."""

import numpy as np

from qtools._models.product_form.layout import Layout
from qtools._numerics.arrays import Floats


def rows(layout: Layout) -> dict[str, list[str]]:
    """The row names of a result's tables."""
    pairs = zip(layout.visit_chains.tolist(), layout.visit_stations.tolist(), strict=True)
    visits = [f"{layout.chain_names[k]} at {layout.station_names[m]}" for k, m in pairs]
    return {"chains": layout.chain_names, "stations": layout.station_names, "visits": visits}


def measures(
    layout: Layout, throughputs: Floats, queues: Floats, busy: Floats
) -> dict[str, Floats]:
    """From each chain's throughput, each visit's mean queue and each station's mean speed."""
    chains, stations = layout.visit_chains, layout.visit_stations
    present = np.bincount(chains, queues, len(throughputs))
    # An empty chain spends no time anywhere.
    flows = np.where((layout.populations > 0) | (layout.arrival_rates > 0), throughputs, 1.0)
    return {
        "throughput": throughputs.sum(),
        "response_time": present.sum() / (throughputs.sum() if present.any() else 1.0),
        "chains.throughput": throughputs,
        "chains.response_time": present / flows,
        "chains.queue_length": present.astype(float),
        "stations.queue_length": np.bincount(stations, queues, len(busy)).astype(float),
        "stations.utilisation": busy / layout.capacities,
        "visits.queue_length": queues,
        "visits.residence_time": queues / flows[chains],
    }
