"""What every analysis of a network finds, if its links can carry the load."""

from typing import Any, NamedTuple

from qtools._errors import UnstableError
from qtools._models.network.layout import Layout
from qtools._numerics.arrays import Floats, Floats2


class SteadyState(NamedTuple):
    """Each circuit's throughput, each visit's packets, each link's and each node's state.

    `blocking` has the columns (external, transit). `columns` are further measures of the circuits.
    `extra_delay` is the circuits' time in no queue, and `held` the nodes' packets in none;
    neither counts packets in flight, which follow from the throughputs. `ratio` replaces the
    visits' own where blocking shifts them, and `admitted` is the chance that a circuit's packet
    with a token finds room to enter.
    """

    throughput: Floats
    packets: Floats
    utilisation: Floats
    blocking: Floats2
    columns: dict[str, Floats]
    details: dict[str, Any]
    extra_delay: Floats | float = 0.0
    held: Floats | float = 0.0
    ratio: Floats | None = None
    admitted: Floats | float = 1.0
    exact: bool = False


def require_capacity(layout: Layout, load: Floats) -> None:
    """Raise if traffic that nothing holds back puts a `load` of 1 or more on a link."""
    queue = int(load.argmax())
    if load[queue] >= 1 - 1e-12:
        raise UnstableError(
            f"link {layout.queue_names[queue]} is offered {load[queue]:.4g} times its capacity by "
            "circuits that no window holds back, so its queue grows without bound. Lower "
            "arrival_rate, raise the link's rate, or limit the traffic with window or buffers."
        )
