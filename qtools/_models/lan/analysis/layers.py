"""Solve a LAN by coupling its two layers."""

import numpy as np

from qtools._errors import UnsupportedError
from qtools._models.lan.analysis.coupling import couple, couple_as_thesis
from qtools._models.lan.analysis.mac import MacLayer
from qtools._models.lan.analysis.transport import TransportLayer
from qtools._models.lan.description import TwoLayerLanDescription
from qtools._models.lan.layout import BACK, MAC, NO_QUEUE, lay_out
from qtools._models.lan.measures import measures, row_names
from qtools._numerics.arrays import Floats


def analyse(
    model: TwoLayerLanDescription, *, linearize: bool = False, as_thesis: bool = False
) -> tuple[dict[str, Floats], int]:
    """The measures, and the number of steps that the coupling took."""
    layout, rows = lay_out(model), row_names(model)
    transport = TransportLayer(layout, rows["connections"], linearize=linearize)
    mac = MacLayer(layout)
    if as_thesis:
        coupled = couple_as_thesis(transport, mac)
    else:
        coupled = couple(transport, mac, layout.windows)
    waits = coupled.waits[mac.senders]
    throughputs, stays = transport.solve(waits)
    stays[:, MAC::BACK] += waits
    queued = layout.queues != NO_QUEUE
    work = throughputs[:, None] * layout.times
    utilisations = np.zeros(len(layout.preemptive))
    np.add.at(utilisations, layout.queues[queued], work[queued])
    if utilisations.max() > 1 + 1e-6:
        raise UnsupportedError(
            "ack_priority, ack_transport_time or reply_time: with priorities or unequal times in "
            "one queue, the analysis is approximate, and here it keeps a server of station "
            f"{rows['stations'][utilisations.argmax() // BACK]} busy {utilisations.max():.2%} of "
            "the time."
        )
    return measures(throughputs, stays, utilisations), coupled.iterations
