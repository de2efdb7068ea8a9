"""Where a network's results need a warning. docs/accuracy.md measures the thresholds."""

import numpy as np

from qtools._models.method import Caution
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import lay_out
from qtools._models.network.visits import ack_visits, acks_on_links, data_visits, total
from qtools._models.result import Result

_HEAVY_BLOCKING = 0.5  # beyond it, the thesis calls its model unreliable (section 3.7)

# Below these, nearly all of the accuracy map's errors are within 5%. A long queue magnifies an
# error in its load, so a `_STRAIN` bounds a share of time or of packets times 1 + the longest.
_FINITE_AT_LINK = 0.18  # the refused share of a circuit's transmissions on one link
_FINITE_AT_ENTRY = 0.25  # and of its new packets, if they go on to another node
_FINITE_STRAIN = 0.6  # of the larger of the two
_CLOSED_STRAIN = 0.06  # of the largest blocking
_OPEN_STRAIN = 0.15  # likewise
_ACCESS_STRAIN = 0.01  # of the external blocking that an access queue meets
_ACK_STRAIN = 0.1  # of the largest load of acknowledgements
_ACK_SHARE = 0.1  # of a token's cycle, spent as an acknowledgement on the links

_MAY_BE_OUT = "so a circuit's throughput or delay may be over 5% out."


def _deadlock(network: NetworkDescription, result: Result) -> str | None:
    if not result.summary["deadlock_possible"]:
        return None
    return (
        "A deadlock of this network is not excluded, and no analysis sees one: these numbers "
        "hold only until it happens. `qtools deadlock` shows where."
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def _magnification(result: Result) -> float:
    return 1 + float(result._measures()["links.queue_length"].max())


def _refusals(network: NetworkDescription, result: Result) -> str | None:
    """The doubts of `finite_buffer`, which takes the arrivals at each node as Poisson."""
    if "link_refusal" not in result.details:  # no limit binds
        return None
    at_link, at_entry = result.details["link_refusal"], result.details["entry_refusal"]
    most = _FINITE_STRAIN / _magnification(result)
    if at_link > min(_FINITE_AT_LINK, most):
        link, share = result.details["most_refused_link"], _percent(at_link)
        return f"Link {link} finds no room for {share} of a circuit's tries, {_MAY_BE_OUT}"
    if at_entry > min(_FINITE_AT_ENTRY, most):
        circuit, share = result.details["most_refused_circuit"], _percent(at_entry)
        return f"Circuit {circuit} finds no room for {share} of its packets, {_MAY_BE_OUT}"
    return None


def _blocking(network: NetworkDescription, result: Result) -> str | None:
    layout, measures = lay_out(network), result._measures()
    transit, external = measures["nodes.transit_blocking"], measures["nodes.external_blocking"]
    node, entry = transit.argmax(), layout.entry[external[layout.entry].argmax()]
    full, refused = transit[node], external[entry]
    if result.method == "open" and data_visits(layout).at_entry.all():  # one node is exact
        return None
    strain = _OPEN_STRAIN if result.method == "open" else _CLOSED_STRAIN
    if max(full, refused) * _magnification(result) <= strain:
        return None
    place = f"Node {layout.node_names[entry]} refuses new packets with probability {refused:.2g}"
    if full > min(refused, _HEAVY_BLOCKING):
        place = f"Node {layout.node_names[node]} is full with probability {full:.2g}"
    if max(full, refused) > _HEAVY_BLOCKING:
        return f"{place}. With blocking above {_HEAVY_BLOCKING} the analysis is unreliable."
    return f"{place}, {_MAY_BE_OUT}"


def _acknowledgements(network: NetworkDescription, result: Result) -> str | None:
    layout, measures = lay_out(network), result._measures()
    if not acks_on_links(layout):
        return None
    if "circuits.ack_delay" not in measures:
        return "The open model sends no acknowledgements, though they take time on the links."
    circuit, queue, ratio = ack_visits(layout)
    throughput = measures["circuits.throughput"]
    flow = total(queue, throughput[circuit] * ratio, len(layout.queue_rate))
    load = (flow * layout.ack_length / layout.queue_rate).max()
    on_links = measures["circuits.ack_delay"] - layout.over_routes(layout.route_return)
    share = (on_links * throughput / layout.window).max()
    if load * _magnification(result) > _ACK_STRAIN:
        return f"Acknowledgements ask for {_percent(load)} of a link's time, {_MAY_BE_OUT}"
    if share > _ACK_SHARE:
        return f"Acknowledgements on the links take {share:.0%} of a token's time, {_MAY_BE_OUT}"
    return None


def _admission_delay(network: NetworkDescription, result: Result) -> str | None:
    layout = lay_out(network)
    if "circuits.admission_delay" in result._measures():
        return "The admission delays are estimates, which can be off by a half."
    if layout.admission_queue.any() or layout.local_windows.any():
        return f"Packets that wait for a token do not enter as a Poisson stream, {_MAY_BE_OUT}"
    return None


def _access_delay(network: NetworkDescription, result: Result) -> str | None:
    layout, measures = lay_out(network), result._measures()
    refused = measures["nodes.external_blocking"][layout.entry[layout.access_rate > 0]]
    if refused.max(initial=0) * _magnification(result) <= _ACCESS_STRAIN:
        return None
    return "An access queue waits out each spell of a full node, so its delay may be understated."


def _overloaded_link(network: NetworkDescription, result: Result) -> str | None:
    utilisation = result._measures()["links.utilisation"]
    if utilisation.max() <= 1.001:
        return None
    return (
        f"Link {lay_out(network).queue_names[utilisation.argmax()]} carries "
        f"{utilisation.max():.3g} times its capacity, which is an error of the method."
    )


def _shares_links(network: NetworkDescription) -> bool:
    return bool(np.bincount(data_visits(lay_out(network)).queue).max() > 1)


def _heuristic(network: NetworkDescription, result: Result) -> str | None:
    if not _shares_links(network):
        return None
    return f"The heuristic only estimates the queues that circuits share, {_MAY_BE_OUT}"


def _printed_errors(network: NetworkDescription, result: Result) -> str | None:
    layout = lay_out(network)
    schemes = layout.admission_queue | layout.preemptive | layout.exempt
    if not (_shares_links(network) or schemes.any()):
        return None
    return (
        f"Method {result.method!r} keeps the thesis's errors at shared links and in the access "
        "schemes, so it gives a reproduction rather than an answer."
    )


def _ignored_windows(network: NetworkDescription, result: Result) -> str | None:
    if not lay_out(network).windowed.any():
        return None
    return "The open model ignores the windows, so it holds only where they seldom close."


def _kept_lengths(network: NetworkDescription, result: Result) -> str | None:
    layout = lay_out(network)
    if layout.packet_lengths != "exponential" or np.diff(layout.hop_start).max() == 1:
        return None
    return "The analysis draws a packet's length anew at each hop, where the model keeps it."


DEADLOCK = Caution(_deadlock, doubts=False)
REFUSALS = Caution(_refusals)
BLOCKING = Caution(_blocking)
ACKNOWLEDGEMENTS = Caution(_acknowledgements)
ADMISSION_DELAY = Caution(_admission_delay)
ACCESS_DELAY = Caution(_access_delay)
OVERLOADED_LINK = Caution(_overloaded_link)
HEURISTIC = Caution(_heuristic)
PRINTED_ERRORS = Caution(_printed_errors)
IGNORED_WINDOWS = Caution(_ignored_windows)
KEPT_LENGTHS = Caution(_kept_lengths)
