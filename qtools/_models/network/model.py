"""The network that users hold: its description, with the questions that it answers."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from qtools._models.method import Methods
from qtools._models.model import Model
from qtools._models.network.description import NetworkDescription
from qtools._models.network.methods import METHODS

if TYPE_CHECKING:
    from qtools._models.network.design.capacity import Assignment
    from qtools._models.network.design.deadlock import Deadlock
    from qtools._models.network.design.routing import NewRoute
    from qtools._models.network.design.trace import Trace
    from qtools._models.network.design.tuning import Tuning


class Network(NetworkDescription, Model):
    """Circuits that carry packets over links, between nodes with shared buffers.

    A packet needs one of its circuit's `window` tokens and a buffer at the entry node, where new
    packets may hold at most `input_limit` of the `buffers`. A link sends its first packet again
    and again until the next node has a buffer for it. The token returns when the packet has left
    by the exit link and been acknowledged.

    Top-level values are defaults for the entries of `circuits`, `links` and `nodes`. Times are in
    seconds and rates in packets per second; with `packet_bits`, the mean packet length, the rates
    of links and exit links are in bits per second. docs/models/network.md describes every field.
    """

    _table: ClassVar[Methods[Any]] = METHODS

    def deadlock(self) -> "Deadlock":
        """Whether the network can deadlock, decided from its structure, with a witness if so."""
        from qtools._models.network.design.deadlock import find_deadlock

        return find_deadlock(self)

    def trace(
        self, duration: float | str | None = None, *, points: int = 200, seed: int = 1
    ) -> "Trace":
        """One simulated run from empty, as a time series of queues and throughputs.

        It lasts `duration` seconds, in `points` equal intervals. By default that is about a
        thousand transmissions, or a little beyond a deadlock. `study.plot_trace` draws it.
        """
        from qtools._models.network.design.trace import trace

        return trace(self, duration, points, seed)

    def tune(
        self,
        *,
        goal: str | None = None,
        max_delay: float | str | None = None,
        max_delay_p99: float | str | None = None,
        budget: float | str | None = None,
        seed: int = 1,
        precision: float = 0.02,
        workers: int | None = None,
    ) -> "Tuning[Self]":
        """The best windows and input limits that cannot deadlock, checked by simulation.

        The `goal` is the most "power" (throughput over delay), the most "throughput", or max-min
        "fair" throughput. `max_delay` bounds the mean delay, and `max_delay_p99` its 99th
        percentile, in seconds or with a unit. The default goal is "throughput" under such a bound,
        and otherwise "power". With `budget`, the link capacities are chosen too.
        """
        from qtools._models.network.design.tuning import tune

        return tune(
            self,
            goal=goal,
            max_delay=max_delay,
            max_delay_p99=max_delay_p99,
            budget=budget,
            seed=seed,
            precision=precision,
            workers=workers,
        )

    def assign_capacities(
        self,
        budget: float | str | None = None,
        *,
        method: str | None = None,
        costs: float | Mapping[str, float] | Callable[[str, float], float] = 1.0,
        capacities: Sequence[float | str] | None = None,
        max_delay: float | str | Mapping[str, float | str] | None = None,
    ) -> "Assignment[Self]":
        """Share `budget` among the links' capacities (Lam and Hsieh, section 4)."""
        from qtools._models.network.design.capacity import assign_capacities

        return assign_capacities(
            self, budget, method=method, costs=costs, capacities=capacities, max_delay=max_delay
        )

    def size_buffers(self, blocking: float, *, method: str = "simulation", seed: int = 1) -> Self:
        """This network with buffers at which no node is full more often than `blocking`.

        Method "open" gives the fewest that Lam and Wong's model needs. Method "simulation" adds to
        those until a simulation meets the target too.
        """
        from qtools._models.network.design.buffer_sizing import size_buffers

        return size_buffers(self, blocking, method=method, seed=seed)

    def route_circuit(
        self,
        source: str,
        destination: str,
        arrival_rate: float | str,
        *,
        ack_delay: float | str = 0.0,
        max_delay: float | str | None = None,
        max_increase: float | str | None = None,
    ) -> "NewRoute[Self]":
        """The best route for one more circuit, of window 1 (Lam and Wong, section 2.7).

        It adds least to the network's mean delay, within `max_delay` for its own. With
        `max_increase` instead, it has the least delay of its own within that addition.
        """
        from qtools._models.network.design.routing import route_circuit

        return route_circuit(
            self,
            source,
            destination,
            arrival_rate,
            ack_delay=ack_delay,
            max_delay=max_delay,
            max_increase=max_increase,
        )
