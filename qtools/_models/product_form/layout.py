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
    demands = np.zeros((len(model.stations), len(model.chains)))
    for index, chain in enumerate(model.chains):
        demands[[number[name] for name in chain.demands], index] = list(chain.demands.values())
    populations = np.array([chain.population or 0 for chain in model.chains])
    arrival_rates = np.array([chain.arrival_rate or 0.0 for chain in model.chains])
    open_loads = demands @ arrival_rates
    customers = (demands > 0) @ populations

    speeds, capacities = [], []
    for name, station, load, most in zip(
        station_names, model.stations, open_loads.tolist(), customers.tolist(), strict=True
    ):
        given = station.speedups or (np.inf if station.servers == "infinite" else station.servers,)
        if load >= given[-1]:
            raise UnstableError(
                f"stations.{name}: the open chains bring {load:.6g} seconds of work a second, and "
                f"it can do {given[-1]:g}. Lower their arrival_rate or demands, or add servers."
            )
        speeds.append(_speeds(station, load, most))
        capacities.append(max(given))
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
