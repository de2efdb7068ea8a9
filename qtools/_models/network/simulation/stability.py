"""Whether a simulated network has a steady state, and how long it takes to reach it."""

import numpy as np

from qtools._errors import UnstableError
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._numerics.arrays import Flags, Floats

_LEAST_WARM_UP = 1000  # events
_RELAXATIONS = 3  # relaxation times in the warm-up


def unbounded_circuits(layout: Layout) -> Flags:
    """The circuits whose packets can pile up without limit, inside the network or outside it."""
    roomy = layout.buffers[layout.queue_node[layout.hop_queue]] >= UNLIMITED
    meets_roomy = np.bincount(layout.route_circuit[layout.hop_route], roomy) > 0
    inside = meets_roomy & (layout.window >= UNLIMITED)
    return inside | (layout.admission_queue & (not layout.allow_overload))


def refuse_overload(layout: Layout) -> None:
    """Raise `UnstableError` if the traffic that cannot be lost is too much for some link."""
    room = np.where(layout.exempt, layout.buffers[layout.entry], layout.input_limit[layout.entry])
    never_refused = (layout.window >= UNLIMITED) & (room >= UNLIMITED)
    lossless = never_refused | (layout.admission_queue & (not layout.allow_overload))
    flow = _per_queue(layout, layout.arrival_rate * lossless)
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


def warm_up(layout: Layout) -> int:
    """The events in a few relaxation times of the slowest queue.

    A queue at load r forgets its start in 1 / (1 - sqrt r)^2 transmission times, as M/M/1 does,
    or sooner if its windows or buffers keep it short. A time-out or a token's delay must pass too.
    """
    hop_circuit = layout.route_circuit[layout.hop_route]
    slowest = np.minimum.reduceat(layout.queue_rate[layout.hop_queue], layout.hop_start[:-1])
    carried = np.bincount(layout.route_circuit, slowest)
    windowed = layout.window < UNLIMITED
    token_delay = layout.ack_delay * windowed
    with np.errstate(divide="ignore", over="ignore"):
        rate = np.minimum(np.minimum(layout.arrival_rate, carried), layout.window / token_delay)
        load = _per_queue(layout, layout.arrival_rate) / layout.queue_rate
        longest = np.bincount(layout.hop_queue, layout.window[hop_circuit], len(load))
        longest = np.minimum(longest, layout.buffers[layout.queue_node])
        longest[longest >= UNLIMITED] = np.where(load < 1, np.inf, 30)[longest >= UNLIMITED]
        steps = np.minimum(longest**2, 1 / (1 - np.sqrt(np.minimum(load, 1))) ** 2)
    seconds = max(
        (steps / layout.queue_rate).max(), token_delay.max(), layout.timeout * layout.finite
    )
    event_rate = rate.sum() + np.minimum(_per_queue(layout, rate), layout.queue_rate).sum()
    return int(np.clip(_RELAXATIONS * seconds * event_rate, _LEAST_WARM_UP, 1e15))


def _per_queue(layout: Layout, circuit_rate: Floats) -> Floats:
    route_rate = circuit_rate[layout.route_circuit] * layout.route_probability
    flow = np.bincount(layout.hop_queue, route_rate[layout.hop_route], len(layout.queue_rate))
    return flow.astype(float)
