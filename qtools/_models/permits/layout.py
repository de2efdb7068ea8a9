"""A permit network as arrays."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qtools._models.permits.description import PermitNetworkDescription
from qtools._numerics.arrays import Floats, Ints


class Layout(NamedTuple):
    """A network as arrays. The circuits that name no group form the last one."""

    arrival_rates: Floats  # [circuit]
    groups: Ints  # [circuit]
    first_hops: Ints  # [circuit + 1]: where each route starts in `hops`
    hops: Ints  # the links of every route, end to end
    link_rates: Floats
    limits: Ints  # [group]
    permits: int


def link_rates(model: PermitNetworkDescription) -> dict[tuple[str, str], float]:
    """The listed links, then those that the routes imply."""
    rates = {(link.source, link.target): link.rate for link in model.links}
    if model.link_rate is not None:
        for circuit in model.circuits:
            for hop in pairwise(circuit.route):
                rates.setdefault(hop, model.link_rate)
    return rates


def lay_out(model: PermitNetworkDescription) -> Layout:
    rates = link_rates(model)
    links = {hop: index for index, hop in enumerate(rates)}
    groups = {group.name: index for index, group in enumerate(model.groups)}
    membership = np.array([groups.get(c.group or "", len(groups)) for c in model.circuits])
    limits = np.array([*(group.permits for group in model.groups), model.permits or 0])
    limits[np.bincount(membership, minlength=len(limits)) == 0] = 0
    return Layout(
        np.array([circuit.arrival_rate or model.arrival_rate for circuit in model.circuits]),
        membership,
        np.cumsum([0, *(len(circuit.route) - 1 for circuit in model.circuits)]),
        np.array([links[hop] for circuit in model.circuits for hop in pairwise(circuit.route)]),
        np.array(list(rates.values())),
        limits,
        int(min(model.permits or limits.sum(), limits.sum())),
    )
