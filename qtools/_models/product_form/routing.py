"""A chain's demands, from its service times and its routing probabilities."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

_TYPED = 1e-3  # probabilities typed as 0.333 sum to 1 within this
_ROUND_OFF = 1e-12

_Chances = Mapping[str, float]


class Routing(NamedTuple):
    """The stations that a chain reaches, with their service `times`, and how it moves among them.

    A closed chain's cycle ends as it returns to its start, so those moves are left out. Either
    kind of chain is then a walk that begins by `start` and surely ends.
    """

    times: dict[str, float]
    start: _Chances
    moves: Mapping[str, _Chances]

    def demands(self) -> dict[str, float]:
        """Service times by visits, which solve the traffic equations v = start + v P."""
        import numpy as np

        number = {name: index for index, name in enumerate(self.times)}
        balance = np.eye(len(number))
        for source, row in self.moves.items():
            for target, chance in row.items():
                balance[number[target], number[source]] -= chance
        visits = np.linalg.solve(balance, [self.start.get(name, 0.0) for name in number])
        return {
            name: time * max(float(visits[number[name]]), 0) for name, time in self.times.items()
        }


def by_name(chain: dict[str, Any], path: str, stations: Sequence[str]) -> dict[str, Any]:
    """`chain` with tables by station in place of lists in the order of `stations`."""

    def named(field: str, values: Any) -> Any:
        if not isinstance(values, list):
            return values
        if len(values) != len(stations):
            raise ValueError(
                f"{path}.{field}: has {len(values)} entries, but there are {len(stations)} "
                "stations. Give one for each, or give them by name."
            )
        return dict(zip(stations, values, strict=True))

    found: dict[str, Any] = {
        f: named(f, chain[f]) for f in ("service_times", "routing", "start") if f in chain
    }
    if isinstance(rows := found.get("routing"), dict):
        found["routing"] = {at: named(f"routing.{at}", row) for at, row in rows.items()}
    return {**chain, **found}


def checked_routing(
    times: Mapping[str, float],
    routing: Mapping[str, _Chances],
    start: _Chances | None,
    stations: Sequence[str],
    is_closed: bool,
) -> Routing:
    """The chain's routing, or a `ValueError` that begins with the field at fault.

    Without a `start`, it starts at the first of `stations` that serves it or routes it.
    """
    if start is None:
        used = (s for s in stations if times.get(s) or any(routing.get(s, {}).values()))
        start = {next(used, stations[0]): 1.0}
    start = _normalized("start", start, may_leave=False)
    if is_closed and len(start) > 1:
        raise ValueError("start: a closed chain's cycle is a visit to one station. Name just one.")
    positive = {at: [to for to, chance in row.items() if chance] for at, row in routing.items()}
    reached = _reached(start, positive)
    moves, comes_from = {}, dict[str, list[str]]()
    for station in reached:
        if station not in times:
            raise ValueError(f"service_times: the chain reaches {station!r}. Add its time.")
        row = _normalized(f"routing.{station}", routing.get(station, {}), may_leave=not is_closed)
        moves[station] = {to: p for to, p in row.items() if not (is_closed and to in start)}
        for target in moves[station]:
            comes_from.setdefault(target, []).append(station)
    exits = [at for at, row in moves.items() if math.fsum(row.values()) < 1 - _ROUND_OFF]
    for station in sorted(set(reached).difference(_reached(exits, comes_from))):
        never = f"return to {next(iter(start))!r}" if is_closed else "leave"
        remedy = "Add a way back" if is_closed else "Let a row sum to less than 1"
        raise ValueError(f"routing: customers at {station!r} never {never}. {remedy}.")
    return Routing({station: times[station] for station in reached}, start, moves)


def _normalized(field: str, chances: _Chances, may_leave: bool) -> dict[str, float]:
    """The positive chances, scaled to sum to 1 unless the rest is the chance to leave."""
    total = math.fsum(chances.values())
    if total > 1 + _TYPED or (total < 1 - _TYPED - _ROUND_OFF and not may_leave):
        bound = "at most 1" if may_leave else "1"
        raise ValueError(f"{field}: its probabilities sum to {total:g}. Make them sum to {bound}.")
    whole = max(total, 1.0) if may_leave else total
    return {station: chance / whole for station, chance in chances.items() if chance}


def _reached(first: Iterable[str], following: Mapping[str, Sequence[str]]) -> list[str]:
    order = list(first)
    seen = set(order)
    for station in order:
        new = [other for other in following.get(station, ()) if other not in seen]
        seen.update(new)
        order += new
    return order
