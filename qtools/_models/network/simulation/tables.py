"""The state of one replication, field by field.

A field that ends in `_time` is the integral of a count over time. It is kept without time
stamps: a rise of the count subtracts the present time, a fall adds it, and `rebase` adds the
count times the present time for whatever has not fallen yet. A *tally* is a field that only
adds up; `measures.collect` takes it out and leaves a zero.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qtools._numerics.arrays import Floats, Ints

# Row 0 of the packets and of the lines is never used. Indices can then be unsigned, which spares
# every look-up the test for a negative one.
NONE = 0
NO_LIMIT = 2**30  # in place of the layout's `UNLIMITED`, which 32 bits cannot hold

# What a clock times: a transmission, a gate's next try, the first packet of a line that ends in
# its next hop or in the release of a kept copy, or an on-off source's next switch.
LINK, GATE, FLIGHT, COPY, SWITCH = range(5)
# A gate is a Poisson stream of tries to move a packet one step towards its entry node: from the
# source, out of the admission queue, or out of the buffer access queue.
ARRIVAL, HANDOVER, ACCESS = range(3)
# A gate that is not awake makes no tries. It lacks a token or a packet, or room, or is off.
AWAKE, AWAITS_CIRCUIT, AWAITS_ROOM, OFF = range(4)
# What a hop carries or a link is sending. A route's last hop, where the token is back, has NOTHING.
NOTHING, DATA, ACK = range(3)
# The laws of a packet's length.
REDRAWN, EXPONENTIAL, HYPEREXPONENTIAL, BURST = range(4)

_CODE, _FLAG, _INDEX, _COUNT, _LONG, _REAL = "uint8", "uint8", "uint32", "int32", "int64", "float64"


def _record(**fields: str) -> np.dtype[np.void]:
    """A record type with the widest fields first, so that no padding takes up the cache."""
    return np.dtype(sorted(fields.items(), key=lambda f: -np.dtype(f[1]).itemsize), align=True)


RUN = _record(
    free=_INDEX,  # the first of the unused packets, which are linked like a line
    epoch=_REAL,  # seconds from the start to the clocks' present zero
    horizon=_REAL,  # the clocks are set back to zero here, before round-off swallows short times
    counts_room=_FLAG,  # if not, no limit applies, and only the packets in line hold room
    lengths=_CODE,  # the law of the packets' lengths
    short_length=_REAL,  # under a burst law, the shortest length
    extreme_share=_REAL,  # under a burst law, the chance of each of the two extreme lengths
    has_acks=_FLAG,  # acknowledgements use the links
    piggybacked=_FLAG,  # they ride on data where they can
    ack_length=_REAL,  # relative to the packet that is acknowledged
    copies=_INDEX,  # the line for `hop_ack_delay`, if there is one
    timeouts=_INDEX,  # the line for `timeout`, if there is one
    original=_FLAG,  # it is no retrial of `splitting`, so its delays are counted
    bin_shift=_LONG,  # the resolution of the histograms, as `histograms.bin_of` takes it
)
NODE = _record(
    buffers=_COUNT,
    input_limit=_COUNT,
    held=_COUNT,  # buffers in use; counted only if the node has a limit
    external=_COUNT,  # of those, the ones that count against the input limit
    copies=_COUNT,  # of those, the ones that hold a copy of a packet that has moved on
    sleepers=_COUNT,  # gates that wait for room here
    first_gate=_INDEX,  # the gates of the circuits that enter here are first_gate:end_gate
    end_gate=_INDEX,
    filled_at=_REAL,  # when it last became full, in seconds from the start
    full_time=_REAL,  # tally: no buffer is free
    closed_time=_REAL,  # tally: it refuses new packets
    copy_time=_REAL,  # tally: of `copies`
)
# A queue is also the line of its data packets, the one being sent first.
QUEUE = _record(
    head=_INDEX,
    tail=_INDEX,
    hop=_INDEX,  # of the packet being sent; from here it is one look-up nearer
    acks=_INDEX,  # the line of acknowledgements that wait
    riders=_INDEX,  # the line of those that ride on the packet being sent
    node=_INDEX,  # whose buffers its packets hold
    node_limited=_FLAG,  # that node has buffers or an input limit
    keeps_copy=_FLAG,  # a packet's buffer stays taken for `hop_ack_delay` after it has left
    sending=_CODE,
    queue_limit=_COUNT,
    held=_COUNT,  # packets with a place here: in line, timed out, or in flight with a claim
    length=_COUNT,  # packets in line
    mean=_REAL,  # seconds to send a packet of length 1
    filled_at=_REAL,  # when `held` last reached the limit, in seconds from the start
    held_time=_REAL,  # tally
    length_time=_REAL,  # tally
    busy_time=_REAL,  # tally
)
# A route's hops follow each other: those of its data, of its acknowledgements, and the way home.
HOP = _record(
    carries=_CODE,
    queue=_INDEX,
    circuit=_INDEX,
    flight=_INDEX,  # the line that holds a packet between this hop and the next, if any
    external=_FLAG,  # its packets count against the input limit
    asks=_FLAG,  # a packet needs room at the next hop before it leaves this one ("resend")
    looks=_FLAG,  # a packet looks for room when it arrives at this hop ("drop")
    delivers=_FLAG,  # the last data hop
    acknowledged=_FLAG,  # on it and on the way home: the time on the way back is measured
    packets=_COUNT,  # that have a place at this hop
    last_flight=_REAL,  # if it delivers, the propagation delay that is still to come
    crossed=_COUNT,  # tally: packets that left
    refused=_COUNT,  # tally: transmissions for which the next hop had no room
)
ROUTE = _record(
    first_hop=_INDEX,
    cumulative=_REAL,  # the probability of this route and of the circuit's earlier ones
)
CIRCUIT = _record(
    node=_INDEX,  # where it enters
    exempt=_FLAG,  # from the input limit
    queues=_FLAG,  # arrivals wait for a token: it has an admission queue or local windows
    has_access=_FLAG,  # it has a buffer access queue
    free_tokens=_COUNT,
    first_route=_INDEX,
    last_route=_INDEX,
    next_hop=_INDEX,  # the first hop of the route that was drawn for its next packet
    home=_INDEX,  # the hop at which a token comes back without having delivered a packet
    first_gate=_INDEX,  # its gates are first_gate:end_gate, the sources first
    end_gate=_INDEX,
    inside=_COUNT,  # packets between entry and delivery
    accessing=_COUNT,  # packets in the buffer access queue
    returning=_COUNT,  # acknowledgements on the links
    waiting=_LONG,  # packets in the admission queue; only counted, unless it has a line
    admission_line=_INDEX,  # only where two sources share the queue, so that order matters
    access_line=_INDEX,
    first_bin=_INDEX,  # of its histogram in `State.delays`
    least_delay=_REAL,  # where that histogram starts
    per_unit=_REAL,  # one over the histogram's unit of time
    packet_length=_REAL,  # its mean, relative to the layout's
    inside_time=_REAL,  # tally, without the packets that were dropped
    waiting_time=_REAL,  # tally
    access_time=_REAL,  # tally
    return_time=_REAL,  # tally
)
GATES = _record(
    kind=_CODE,
    status=_CODE,
    preempts=_FLAG,  # a priority source that may replace an ordinary packet
    scatters=_FLAG,  # a lossy source whose routes start on different links: it awaits none of them
    circuit=_INDEX,
    clock=_INDEX,
    pool=_LONG,  # the most of its packets that may be in the admission queue
    waiting=_LONG,  # those that are
    mean=_REAL,  # seconds between tries
    entered=_COUNT,  # tally: tries that took a packet into the entry node
    delivered=_COUNT,  # tally: of a source's packets
    dropped=_COUNT,  # tally: of a source's packets, inside the network
    lost=_COUNT,  # tally: tries that found no token, and packets that were preempted
    refused=_COUNT,  # tally: tries that found no room
    circuit_time=_REAL,  # tally: asleep for want of a token or a packet
    room_time=_REAL,  # tally: asleep for want of room
)
SWITCHES = _record(
    circuit=_INDEX,
    clock=_INDEX,
    on=_FLAG,
    on_time=_REAL,  # the mean lengths of the two periods
    off_time=_REAL,
)
CLOCK = _record(
    kind=_CODE,
    subject=_INDEX,  # the row of the queue, gate, line or switch
)
# A first-in, first-out list of packets. One with a clock holds each packet for a fixed time, so all
# hops with the same delay can share it.
LINE = _record(head=_INDEX, tail=_INDEX, clock=_INDEX, delay=_REAL)
# One record stands for a packet, and then for its acknowledgement and its token on the way back.
PACKET = _record(
    next=_INDEX,  # the one behind it in its line
    hop=_INDEX,  # where it is, or where it is flying to
    source=_INDEX,  # the gate that it arrived by
    length=_REAL,  # relative to the layout's; the mean, if lengths are redrawn
    entered_at=_REAL,
    due=_REAL,  # when it leaves a line that has a clock
)

Table = NDArray[np.void]


def _table(record: np.dtype[np.void]) -> str:
    """The kernel's type of an array of such records."""
    fields = ", ".join(
        f"({name!r}, {{'type': {field[0]}, 'offset': {field[1]}}})"
        for name, field in (record.fields or {}).items()
    )
    return f"Array(Record([{fields}], {record.itemsize}, True), 1, 'C')"


class State(NamedTuple):
    """One replication. `run` has one record, and the clock of queue q is clock q.

    `times` and `winners` are a tournament tree: entry i holds the earliest time below it and
    the clock that shows it, and the clocks themselves are the second half. `delays` is a tally:
    the circuits' histograms, one after the other.
    """

    run: Annotated[Table, _table(RUN)]
    nodes: Annotated[Table, _table(NODE)]
    queues: Annotated[Table, _table(QUEUE)]
    hops: Annotated[Table, _table(HOP)]
    routes: Annotated[Table, _table(ROUTE)]
    circuits: Annotated[Table, _table(CIRCUIT)]
    gates: Annotated[Table, _table(GATES)]
    switches: Annotated[Table, _table(SWITCHES)]
    clocks: Annotated[Table, _table(CLOCK)]
    lines: Annotated[Table, _table(LINE)]
    packets: Annotated[Table, _table(PACKET)]
    times: Floats
    winners: Ints
    delays: Annotated[NDArray[np.int32], "int32[::1]"]
