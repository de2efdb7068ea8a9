"""A product-form model as arrays, and the measures that every method reports from them."""

from dataclasses import dataclass

import numpy as np

from qtools._errors import UnstableError
from qtools._models.product_form.description import ProductFormDescription, Station, row_names
from qtools._numerics.arrays import Flags, Floats, Floats2, Ints


@dataclass(frozen=True)
class Layout:
    """Stations and chains, numbered from 0. A visit is a pair of them with a positive demand.

    `speeds[m]` is station m's speed with 1, 2, ... customers; the last entry holds on. It is
    empty where no customer can ever wait. `capacities` are the top speeds.

    An open chain with a limit is a closed chain of that population, whose absent customers queue
    at a source: one server at the arrival rate (Lam and Wong's population constraint). An arrival
    is lost when the source is empty. The sources of the `limited` chains come after the named
    stations, in every array of stations and among the visits.
    """

    station_names: list[str]
    chain_names: list[str]
    speeds: list[Floats]
    capacities: Floats
    demands: Floats2
    populations: Ints
    think_times: Floats
    arrival_rates: Floats
    open_loads: Floats
    visit_chains: Ints
    visit_stations: Ints
    limited: Ints
    has_limits: bool  # even if only on chains without arrivals

    @property
    def sources(self) -> Ints:
        return len(self.station_names) + np.arange(len(self.limited))

    @property
    def named_visits(self) -> Flags:
        return self.visit_stations < len(self.station_names)

    @property
    def load_dependent(self) -> list[int]:
        """The stations whose speed changes with the number of closed customers there."""
        visited = ((self.demands > 0) @ self.populations).tolist()
        return [m for m, speeds in enumerate(self.speeds) if len(speeds) > 1 and visited[m]]

    @property
    def delays(self) -> Flags:
        return np.array([not len(speeds) for speeds in self.speeds])


def lay_out(model: ProductFormDescription) -> Layout:
    """Resolve `model` to arrays, or raise `UnstableError` if its open chains overload a station."""
    station_names = row_names(model.stations)
    number = {name: index for index, name in enumerate(station_names)}
    limited = [k for k, chain in enumerate(model.chains) if chain.limit and chain.arrival_rate]
    demands = np.zeros((len(model.stations) + len(limited), len(model.chains)))
    for index, chain in enumerate(model.chains):
        own = chain._routing(station_names).demands() if chain.demands is None else chain.demands
        demands[[number[name] for name in own], index] = list(own.values())
    populations = np.array([chain.population or 0 for chain in model.chains])
    arrival_rates = np.array([chain.arrival_rate or 0.0 for chain in model.chains])
    for source, k in enumerate(limited, start=len(model.stations)):
        demands[source, k] = 1 / arrival_rates[k]
        populations[k], arrival_rates[k] = model.chains[k].limit, 0.0
    open_loads = demands @ arrival_rates
    customers = (demands > 0) @ populations

    speeds, capacities = [], []
    for name, station, load, most in zip(
        station_names, model.stations, open_loads.tolist(), customers.tolist(), strict=False
    ):
        given = station.speedups or (np.inf if station.servers == "infinite" else station.servers,)
        if load >= given[-1]:
            raise UnstableError(
                f"stations.{name}: the open chains bring {load:.6g} seconds of work a second, and "
                f"it can do {given[-1]:g}. Lower their arrival_rate or demands, add "
                "servers, or give them a limit."
            )
        speeds.append(_speeds(station, load, most))
        capacities.append(max(given))
    speeds += [np.ones(1)] * len(limited)
    capacities += [1.0] * len(limited)
    visit_chains, visit_stations = np.nonzero(demands.T)
    return Layout(
        station_names=station_names,
        chain_names=row_names(model.chains),
        speeds=speeds,
        capacities=np.array(capacities, float),
        demands=demands,
        populations=populations,
        think_times=np.array([chain.think_time for chain in model.chains]),
        arrival_rates=arrival_rates,
        open_loads=open_loads,
        visit_chains=visit_chains,
        visit_stations=visit_stations,
        limited=np.array(limited, np.int64),
        has_limits=any(chain.limit for chain in model.chains),
    )


def _speeds(station: Station, open_load: float, customers: int) -> Floats:
    if station.speedups:
        speeds = np.array(station.speedups)
        changes = np.flatnonzero(np.diff(speeds))
        return speeds[: changes[-1] + 2 if len(changes) else 1]
    # Open customers that never wait are Poisson, and pass this with a chance below 1e-30.
    most_present = customers + (open_load + 12 * open_load**0.5 + 50 if open_load else 0)
    if station.servers == "infinite" or station.servers >= max(most_present, 2):
        return np.empty(0)
    return np.arange(1.0, station.servers + 1)
