"""Whether a simulated network has a steady state, and how long it takes to reach it."""

import numpy as np

from qtools._errors import UnstableError
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._numerics.arrays import Flags, Floats, Ints

_LEAST_WARM_UP = 1000  # events
_RELAXATIONS = 3  # of the slowest queue in the warm-up, which leaves 5% of the start's effect
_ROUND_TRIPS = 2  # in the warm-up: one fills the paths, and the queues settle in the next
_MOST_FOR_RIVALS = 150_000  # events of warm-up, which make a run of a second or two
_TYPICAL_QUEUE = 30  # packets, where an unlimited queue is offered more than it can be given


def passage(layout: Layout) -> Floats:
    """The mean time in which each circuit's packets are being sent, from end to end."""
    return layout.over_routes(layout.route_sending) * layout.packet_length


def fixed_round_trip(layout: Layout) -> Floats:
    """Each circuit's mean time in flight, with the way back if anything takes it."""
    returns = layout.windowed | (layout.acknowledgements != "delay")
    way_back = layout.over_routes(layout.route_return) - layout.ack_delay * ~layout.windowed
    return layout.over_routes(layout.route_flight) + way_back * returns


def top_throughput(layout: Layout) -> Floats:
    """The most that each circuit's source and links would carry if it were alone."""
    slowest = np.minimum.reduceat(layout.queue_rate[layout.hop_queue], layout.hop_start[:-1])
    carried = np.bincount(layout.route_circuit, slowest) / layout.packet_length
    return np.minimum(layout.arrival_rate, carried)


def unbounded_circuits(layout: Layout) -> Flags:
    """The circuits whose packets can pile up without limit, inside the network or outside it."""
    meets_roomy = np.bincount(layout.hop_circuit, ~_limited_hops(layout)) > 0
    return (meets_roomy & ~layout.windowed) | (layout.admission_queue & (not layout.allow_overload))


def refuse_overload(layout: Layout) -> None:
    """Raise `UnstableError` if the traffic that cannot be lost is too much for some link."""
    room = np.where(layout.exempt, layout.buffers[layout.entry], layout.input_limit[layout.entry])
    first = layout.hop_start[:-1][layout.hop_route]
    never_refused = ((room >= UNLIMITED) & ~layout.windowed)[layout.hop_circuit]
    never_refused &= layout.queue_limit[layout.hop_queue[first]] >= UNLIMITED
    queued = layout.admission_queue & (not layout.allow_overload)
    lossless = never_refused | queued[layout.hop_circuit]
    if layout.when_full == "drop":
        limits_so_far = np.cumsum(_limited_hops(layout))
        lossless &= limits_so_far == limits_so_far[first]
    flow = _per_queue(layout, layout.arrival_rate * layout.packet_length, lossless)
    worst = int(np.argmax(flow / layout.queue_rate))
    if flow[worst] >= layout.queue_rate[worst] * (1 - 1e-12):
        raise UnstableError(
            f"link {layout.queue_names[worst]} must carry {flow[worst]:g} packets/s, but its rate "
            f"is {layout.queue_rate[worst]:g}, so a queue grows without limit. Lower arrival_rate, "
            "raise the link's rate, or let a window turn packets away."
        )


def growing_backlog(layout: Layout, circuit: int, certain: bool) -> UnstableError:
    """The error for a circuit whose packets piled up."""
    queued = layout.admission_queue[circuit]
    return UnstableError(
        f"circuits.{layout.circuit_names[circuit]}: arrival_rate = "
        f"{layout.arrival_rate[circuit]:g} is more than the network carries"
        + ("" if certain else ", or too near that for max_events")
        + f", so its {'admission queue' if queued else 'backlog'} grew throughout the simulation. "
        + "Lower arrival_rate, or "
        + ("widen the window, or set allow_overload = true." if queued else "set a window.")
    )


def under_way(layout: Layout) -> Floats:
    """About how many packets or tokens each circuit has in flight, if nothing refuses them."""
    return _throughput(layout) * fixed_round_trip(layout)


def events_per_second(layout: Layout) -> float:
    """About how many events a second of the network's time takes."""
    rate = _throughput(layout)
    sent = _per_queue(layout, rate)
    load = _per_queue(layout, rate * layout.packet_length) / layout.queue_rate
    sent /= np.maximum(load, 1)
    on_links = sent @ (1 + (layout.propagation_delay > 0)) * (1 + (len(layout.ack_queue) > 0))
    switches = 2 / (layout.on_time + layout.off_time)[layout.off_time > 0]
    return float(rate @ (1 + (layout.ack_delay > 0)) + on_links + switches.sum())


def events_to_fill(layout: Layout) -> float:
    """The events until the first packets are round the longest path and back."""
    return float(fixed_round_trip(layout).max() * events_per_second(layout))


def warm_up(layout: Layout) -> int:
    """The events in a few relaxation times of the slowest queue, and a few round trips."""
    alone, in_turn = _relaxation_times(layout)
    queue = np.where(slow_rivals(layout), alone, np.maximum(alone, in_turn)).max()
    bursts = np.minimum(layout.on_time, layout.off_time).max()
    timeout = layout.timeout * _limited_hops(layout).any()
    seconds = _RELAXATIONS * max(queue, bursts, timeout)
    seconds += _ROUND_TRIPS * fixed_round_trip(layout).max()
    return int(np.clip(seconds * events_per_second(layout), _LEAST_WARM_UP, 1e15))


def slow_rivals(layout: Layout) -> Flags:
    """The queues that share a backlog with an equally busy one, and trade it too slowly to await.

    The backlog passes between them as a random walk, which takes the square of its length.
    """
    alone, in_turn = _relaxation_times(layout)
    events = _RELAXATIONS * in_turn * events_per_second(layout)
    return (events > _MOST_FOR_RIVALS) & (in_turn > _RELAXATIONS * alone.max())


def _relaxation_times(layout: Layout) -> tuple[Floats, Floats]:
    """Each queue's, in seconds: at the offered load, and at what the other links let through.

    A queue at load r forgets its start in 1 / (1 - sqrt r)^2 transmission times, as M/M/1 does,
    or sooner if its windows or buffers keep it short. Above a load of 1 it first has to fill.
    """
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        rate = np.minimum(layout.arrival_rate, layout.window / fixed_round_trip(layout))
        work = rate * layout.packet_length
        offered = _per_queue(layout, work) / layout.queue_rate
        passed = _least_elsewhere(layout, np.minimum(1 / offered[layout.hop_queue], 1))
        load = np.array([offered, _per_queue(layout, work, passed) / layout.queue_rate])

        # Tokens in flight cannot queue, but their number varies by about its square root.
        flying = np.minimum(under_way(layout), layout.window) * layout.windowed
        queueing = layout.window - flying + np.sqrt(flying)
        longest = np.bincount(layout.hop_queue, queueing[layout.hop_circuit], len(offered))
        longest = np.minimum(longest, _room(layout))
        endless = longest >= UNLIMITED
        longest[endless] = np.where(offered < 1, np.inf, _TYPICAL_QUEUE)[endless]

        relaxing = 1 / (1 - np.sqrt(np.minimum(load, 1 / load))) ** 2
        steps = np.minimum(longest**2, relaxing + np.where(load > 1, longest / (load - 1), 0))
    alone, in_turn = steps / layout.queue_rate * layout.packet_length.max()
    return alone, in_turn


def _least_elsewhere(layout: Layout, shares: Floats) -> Floats:
    """For each hop, the least of `shares` at the other hops of its route; 1 if there are none."""
    first, route = layout.hop_start[:-1], layout.hop_route
    least = np.lexsort((shares, route))[first]
    others = shares.copy()
    others[least] = 1.0
    found = shares[least][route]
    found[least] = np.minimum.reduceat(others, first)
    return found


def _throughput(layout: Layout) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return np.minimum(top_throughput(layout), layout.window / fixed_round_trip(layout))


def _limited_hops(layout: Layout) -> Flags:
    return _room(layout)[layout.hop_queue] < UNLIMITED


def _room(layout: Layout) -> Ints:
    return np.minimum(layout.buffers[layout.queue_node], layout.queue_limit)


def _per_queue(layout: Layout, circuit_rate: Floats, share: Flags | Floats | float = 1.0) -> Floats:
    route_rate = circuit_rate[layout.route_circuit] * layout.route_probability
    flows = route_rate[layout.hop_route] * share
    return np.bincount(layout.hop_queue, flows, len(layout.queue_rate)).astype(float)
