"""The links whose capacities are for sale, and what they cost.

Capacities are in the model's own unit: bit/s if it has `packet_bits`, and otherwise packets/s.
A duplex link has one capacity, and pays for it in each direction.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import brentq

from qtools._errors import InputError, TooLargeError, unknown
from qtools._models.arguments import positive
from qtools._models.network.description import NetworkDescription
from qtools._models.network.description.entries import Link
from qtools._models.network.description.topology import link_name
from qtools._models.network.design.estimates import Unblocked, offered_rates
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._models.units import Dimension
from qtools._numerics.arrays import Floats

Costs = float | Mapping[str, float] | Callable[[str, float], float]

MOST_LINKS = 300
_HEADROOM = 1.001  # over the traffic that no window holds back


def rate_dimension(layout: Layout) -> Dimension:
    """What the model's capacities are in."""
    return "bit/s" if layout.packet_bits else "packets/s"


class Market:
    """Arrays here have an entry per link, a duplex link counting once."""

    def __init__(self, network: NetworkDescription, layout: Layout, costs: Costs = 1.0) -> None:
        self._network, self._layout, self._unit = network, layout, layout.packet_bits or 1.0
        rates = network._topology.links
        listed = {ends for link in network.links for ends in link.directions}
        implied = [Link(**{"from": a, "to": b}) for a, b in rates if (a, b) not in listed]
        self._links = [*network.links, *implied]
        if not 0 < len(self._links) <= MOST_LINKS:
            raise TooLargeError(
                f"links: capacities can be assigned to 1 to {MOST_LINKS} links, not "
                f"{len(self._links):,}."
            )
        self.names = [link_name(link.directions[0]) for link in self._links]
        self._directions = np.array([len(link.directions) for link in self._links])
        self._of_queue = np.repeat(np.arange(len(self._links)), self._directions)
        self.current = np.array([link.rate or network.link_rate for link in self._links], float)

        model = Unblocked(layout)
        offered = model.flow(offered_rates(layout))
        self.offered, self._offered_both_ways = self._busier(offered), self.by_link(offered)
        unrestrained = model.flow(layout.arrival_rate * (layout.window >= UNLIMITED))
        self.needed = _HEADROOM * self._busier(unrestrained)
        acknowledges = self.by_link(np.bincount(layout.ack_queue, minlength=len(offered))) > 0
        self.acks_only = acknowledges & (self.offered == 0)
        self._function = costs if callable(costs) else None
        self.unit_costs = None if callable(costs) else self._unit_costs(costs)

    def _busier(self, flows: Floats) -> Floats:
        most = np.zeros(len(self.names))
        np.maximum.at(most, self._of_queue, flows[: len(self._of_queue)])
        return most * self._unit

    def _unit_costs(self, costs: float | Mapping[str, float]) -> Floats:
        if not isinstance(costs, Mapping):
            return positive("costs", costs) * self._directions
        for name in set(costs).difference(self.names):
            raise InputError(f"costs: {unknown('link', name, self.names)}")
        for name in sorted(set(self.names).difference(costs)):
            raise InputError(f"costs: the link {name} has none. Give every link its cost.")
        return self._directions * [positive(f"costs[{n!r}]", costs[n]) for n in self.names]

    def by_link(self, of_queues: Any) -> Floats:
        """The sum over each link's directions."""
        return np.bincount(self._of_queue, of_queues[: len(self._of_queue)]).astype(float)

    def per_capacity(self, per_packet_rate: Floats) -> Floats:
        """Derivatives by the queues' rates, as derivatives by the links' capacities."""
        return self.by_link(per_packet_rate) / self._unit

    def cost(self, link: int, capacity: float) -> float:
        """The cost of one link."""
        if self._function is None:
            assert self.unit_costs is not None
            return float(self.unit_costs[link] * capacity)
        cost = self._function(self.names[link], float(capacity))
        if not isinstance(cost, Real) or not 0 <= cost < math.inf:
            raise InputError(
                f"costs({self.names[link]!r}, {capacity:g}) = {cost!r}: should be a finite "
                "number, 0 or more."
            )
        return float(cost * self._directions[link])

    def costs(self, capacities: Floats) -> Floats:
        """The cost of each link."""
        return np.array([self.cost(link, capacity) for link, capacity in enumerate(capacities)])

    def marginal_costs(self, capacities: Floats) -> Floats:
        """The cost of one more unit of each link's capacity."""
        if self.unit_costs is not None:
            return self.unit_costs
        rise = self.costs(capacities * (1 + 1e-5)) - self.costs(capacities * (1 - 1e-5))
        return rise / (2e-5 * capacities)

    def spend(self, budget: float, base: Floats, direction: Floats) -> Floats:
        """The capacities `base` + t `direction` that cost `budget`, or `base` if that does."""

        def excess(scale: float) -> float:
            return float(self.costs(base + scale * direction).sum() / budget - 1)

        if excess(0.0) >= 0 or not direction.any():
            return base
        low, high = 0.0, float(base.max() / direction.max())
        while excess(high) < 0:
            low, high = high, 4 * high
            if high * direction.max() > 1e30:
                raise InputError(
                    f"budget = {budget:g} buys any capacity. Make costs rise with capacity, or "
                    "list the capacities."
                )
        scale = brentq(excess, low, high, xtol=1e-300, rtol=1e-14, maxiter=500)
        return base + scale * (1 - 1e-13) * direction

    def square_root(self, budget: float, least: Floats) -> Floats:
        """Kleinrock's rule: the offered flow, and the rest by the root of flow over unit cost."""
        assert self.unit_costs is not None
        base = np.where(self.offered > 0, self.offered, least)
        if (cost := self.costs(base).sum()) >= budget:
            raise InputError(
                f"budget = {budget:g}: the square-root rule carries all the offered traffic, which "
                f"costs {cost:g}. Raise the budget, or set windows and use method 'optimal'."
            )
        return self.spend(budget, base, np.sqrt(self._offered_both_ways / self.unit_costs))

    def layout(self, capacities: Floats) -> Layout:
        """The network's layout with these capacities."""
        rates = self._layout.queue_rate.copy()
        rates[: len(self._of_queue)] = capacities[self._of_queue] / self._unit
        return replace(self._layout, queue_rate=rates)

    def network(self, capacities: Floats) -> NetworkDescription:
        """The network with these capacities."""
        links = [
            link.model_copy(update={"rate": capacity})
            for link, capacity in zip(self._links, capacities.tolist(), strict=True)
        ]
        return self._network.replace(links=links)
