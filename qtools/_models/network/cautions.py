"""Where a network's results need a warning. docs/accuracy.md measures the thresholds."""

import numpy as np

from qtools._models.method import Caution
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import lay_out
from qtools._models.network.visits import data_visits
from qtools._models.result import Result

_HEAVY_BLOCKING = 0.5  # beyond it, the thesis calls its model unreliable (section 3.7)
_NOTABLE_BLOCKING = 0.25  # of new packets


def _deadlock(network: NetworkDescription, result: Result) -> str | None:
    if not result.summary["deadlock_possible"]:
        return None
    return (
        "A deadlock of this network is not excluded, and no analysis sees one: these numbers "
        "hold only until it happens. `qtools deadlock` shows where."
    )


def _blocking(network: NetworkDescription, result: Result) -> str | None:
    layout, measures = lay_out(network), result._measures()
    transit, external = measures["nodes.transit_blocking"], measures["nodes.external_blocking"]
    node, entry = transit.argmax(), layout.entry[external[layout.entry].argmax()]
    full, refused = transit[node], external[entry]
    refusal = f"Node {layout.node_names[entry]} refuses new packets with probability {refused:.2f}"
    unreliable = f"With blocking above {_HEAVY_BLOCKING} the analysis is unreliable."
    if full > _HEAVY_BLOCKING:
        return f"Node {layout.node_names[node]} is full with probability {full:.2f}. {unreliable}"
    if refused > _HEAVY_BLOCKING:
        return f"{refusal}. {unreliable}"
    if refused > _NOTABLE_BLOCKING and result.method != "open":
        return f"{refusal}, so delays may be overstated by up to a half."
    return None


def _admission_delay(network: NetworkDescription, result: Result) -> str | None:
    if "circuits.admission_delay" not in result._measures():
        return None
    return "The admission delays are estimates, which can be off by a half."


def _overloaded_link(network: NetworkDescription, result: Result) -> str | None:
    utilisation = result._measures()["links.utilisation"]
    if utilisation.max() <= 1.001:
        return None
    return (
        f"Link {lay_out(network).queue_names[utilisation.argmax()]} carries "
        f"{utilisation.max():.3g} times its capacity, which is an error of the method."
    )


def _printed_errors(network: NetworkDescription, result: Result) -> str | None:
    layout = lay_out(network)
    shared = np.bincount(data_visits(layout).queue).max() > 1
    if not (shared or (layout.admission_queue | layout.preemptive | layout.exempt).any()):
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
    if network.packet_lengths != "exponential":
        return None
    return "The analysis draws a packet's length anew at each hop, where the model keeps it."


DEADLOCK = Caution(_deadlock, doubts=False)
BLOCKING = Caution(_blocking)
ADMISSION_DELAY = Caution(_admission_delay)
OVERLOADED_LINK = Caution(_overloaded_link)
PRINTED_ERRORS = Caution(_printed_errors)
IGNORED_WINDOWS = Caution(_ignored_windows)
KEPT_LENGTHS = Caution(_kept_lengths)
