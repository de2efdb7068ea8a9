"""End-to-end acknowledgements that return over the links (Ramamurthy 3.6; Lam and Hsieh 2)."""

import numpy as np

from qtools._models.network.analysis.closed.heuristic import LEAST_RESIDUAL
from qtools._models.network.layout import Layout
from qtools._models.network.visits import Visits, ack_visits, total
from qtools._numerics.arrays import Floats


class Acknowledgements:
    """The capacity that acknowledgements take from each link, and how long they are under way."""

    def __init__(self, layout: Layout, visits: Visits, as_printed: bool) -> None:
        self._mode, self._length = layout.acknowledgements, layout.ack_length
        self._layout, self._visits, self._as_printed = layout, visits, as_printed
        self._circuit, self._queue, self._ratio = ack_visits(layout)

        # An acknowledgement and a packet are alike if they cross one link between the same ends.
        last = layout.hop_queue[layout.hop_start[layout.route_start[1:]] - 1]
        exits = np.where(layout.queue_target < 0, layout.queue_node, layout.queue_target)[last]
        packets = [layout.entry[visits.circuit], exits[visits.circuit], visits.queue]
        acks = [exits[self._circuit], layout.entry[self._circuit], self._queue]
        kinds = np.unique(np.hstack([packets, acks]), axis=1, return_inverse=True)[1].ravel()
        self._packet_kind, self._ack_kind = np.split(kinds, [len(visits.queue)])

    def load(self, throughput: Floats, accepted: Floats) -> Floats:
        """Each link's share of time spent on acknowledgements (eq. 3.13).

        `accepted` is the chance that a transmission succeeds, for each of the visits.
        """
        rate = self._layout.queue_rate
        flow = total(self._queue, throughput[self._circuit] * self._ratio, len(rate))
        load = flow * self._length / rate * (1 - self._riding(self._busy(throughput, accepted)))
        return np.minimum(load, 1 - LEAST_RESIDUAL)

    def delay(self, throughput: Floats, accepted: Floats, packets: Floats) -> Floats:
        """Each circuit's mean time on the way back (eq. 3.12), given each visit's `packets`."""
        if self._mode == "iterated":
            stays = self._like_data(throughput, accepted, packets)
        else:
            stays = self._with_priority(throughput, accepted)
        return total(self._circuit, self._ratio * stays, len(throughput))

    def _with_priority(self, throughput: Floats, accepted: Floats) -> Floats:
        """Cobham's wait of the higher class (eq. 3.14), and then the transmission.

        An acknowledgement waits for one transmission of a packet. The printed equation has it
        wait for all the packet's retransmissions too.
        """
        load, busy = self.load(throughput, accepted), self._busy(throughput, accepted)
        ahead = self._busy(throughput, accepted**2, np.inf) if self._as_printed else busy
        riding = self._riding(busy)
        wait = (load * self._length + ahead) / (1 - load)
        stay = (wait + riding + (1 - riding) * self._length) / self._layout.queue_rate
        return stay[self._queue]

    def _like_data(self, throughput: Floats, accepted: Floats, packets: Floats) -> Floats:
        """The stay of the opposite circuit's packets, or else of a packet that comes at random."""
        visits, rate = self._visits, self._layout.queue_rate
        kinds = len(visits.queue) + len(self._queue)
        flow = total(self._packet_kind, throughput[visits.circuit] * visits.ratio, kinds)
        held = total(self._packet_kind, packets, kinds)
        work = total(visits.queue, packets / accepted, len(rate))
        stay = ((1 + work) / rate)[self._queue]
        flow, held = flow[self._ack_kind], held[self._ack_kind]
        return np.divide(held, flow, out=stay, where=flow > 0)

    def _busy(self, throughput: Floats, accepted: Floats, most: float = 1.0) -> Floats:
        """Each link's share of time spent on data."""
        visits, rate = self._visits, self._layout.queue_rate
        sent = total(visits.queue, throughput[visits.circuit] * visits.ratio / accepted, len(rate))
        return np.minimum(sent / rate, most)

    def _riding(self, busy: Floats) -> Floats:
        """The chance of riding on a packet: one is being sent, and leaves another (as in M/M/1)."""
        if self._mode == "piggybacked":
            return 2 * busy**2 / (1 + busy)
        return np.full(len(busy), float(self._mode == "iterated"))
