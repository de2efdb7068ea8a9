"""The features of a network that lie in a combination of its fields."""

from qtools._models.network.layout import UNLIMITED, Layout
from qtools._models.network.limits import binding, limited, refusable_hops
from qtools._models.network.visits import data_visits, reachable_limits

NO_WINDOW = "no window"
UNEQUAL_LENGTHS = "unequal packet lengths"
DROPS_AND_COPIES = "drops, and a copy kept for the acknowledgement of a hop"
BARE_INPUT_LIMIT = "an input limit without buffers"
OPEN_AND_BLOCKED = "a circuit without a window, and a node that can fill"
OPEN_AND_QUEUED = "an admission queue without a window"
QUEUED_AT_FULL_ENTRY = "waiting at an entry that can fill"
# More of the thesis's nodes can fill: it counts exempt packets against the input limit, and has a
# node refuse packets when it holds all that the windows allow.
WAITS_AS_PRINTED = "waits at a node that fills in the thesis's model"
FULL_QUEUES = "a queue limit that can be reached"
DROPS = "drops between nodes"
TIMEOUTS = "time-outs after a refusal"
WAITS = frozenset({OPEN_AND_BLOCKED, OPEN_AND_QUEUED, QUEUED_AT_FULL_ENTRY})


def combinations(layout: Layout) -> dict[str, str]:
    """Each such feature that the network has, with the words for it in a refusal."""
    bound = binding(layout)
    found = unbounded_waits(layout) if limited(bound) else unbounded_waits(bound)
    if (short := bound.queue_limit < UNLIMITED).any():
        found[FULL_QUEUES] = (
            f"a queue_limit that can be reached ({layout.queue_names[short.argmax()]})"
        )
    if refusable_hops(bound).any():
        if layout.when_full == "drop":
            found[DROPS] = "when_full = 'drop'"
        elif layout.timeout:
            found[TIMEOUTS] = f"timeout = {layout.timeout:g}"
    if not layout.windowed.any():
        found = {NO_WINDOW: "a network with no window", **found}
    if (bare := (layout.buffers >= UNLIMITED) & (bound.input_limit < UNLIMITED)).any():
        node = layout.node_names[bare.argmax()]
        found[BARE_INPUT_LIMIT] = f"an input_limit without buffers (node {node})"
    if (layout.packet_length != 1).any():
        found[UNEQUAL_LENGTHS] = "circuits that differ in packet_bits"
    finite = (layout.buffers < UNLIMITED).any() or (layout.queue_limit < UNLIMITED).any()
    if layout.when_full == "drop" and layout.hop_ack_delay and finite:
        found[DROPS_AND_COPIES] = "hop_ack_delay with when_full = 'drop', which resends nothing"
    printed = unbounded_waits(layout, exempt_counts=True)
    for feature in sorted(printed.keys() - found.keys()):
        found[WAITS_AS_PRINTED] = printed[feature]
    return found


def unbounded_waits(layout: Layout, exempt_counts: bool = False) -> dict[str, str]:
    """The combinations that blocking cannot represent if it is independent of the state."""
    found = {}
    names, waits = layout.circuit_names, layout.admission_queue | layout.local_windows.any(axis=1)
    if (stuck := waits & ~layout.windowed).any():
        found[OPEN_AND_QUEUED] = (
            f"admission_queue without a window (circuit {names[stuck.argmax()]})"
        )
    if not layout.finite or (layout.windowed.all() and not waits.any()):
        return found
    visits = data_visits(layout)
    external = visits.at_entry & (exempt_counts | ~layout.exempt[visits.circuit])
    fills = reachable_limits(layout, visits, external).sum(axis=1) > 0
    if fills.any() and not layout.windowed.all():
        found[OPEN_AND_BLOCKED] = (
            f"a circuit that has no window ({names[layout.windowed.argmin()]}) together with a "
            f"node that can fill ({layout.node_names[fills.argmax()]})"
        )
    if (stuck := waits & (layout.access_rate == 0) & fills[layout.entry]).any():
        circuit = stuck.argmax()
        option = "admission_queue" if layout.admission_queue[circuit] else "local_windows"
        found[QUEUED_AT_FULL_ENTRY] = (
            f"{option} without access_rate at an entry node that can fill "
            f"(circuit {names[circuit]})"
        )
    return found
