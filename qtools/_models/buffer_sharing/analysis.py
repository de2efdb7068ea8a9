"""The general buffer-sharing scheme, solved by convolution (Lam and Wong, eq. 3.2 to 3.9).

P(m) is proportional to the product of rho_i ** m_i, and channels interact only through the number
of shared buffers that they use. So each channel is a sequence over that number: the sum of
rho ** m up to b_i at 0, and rho ** (b_i + k) at k. The convolution of the other channels'
sequences gives a channel's distribution. Everything is kept as logarithms and nothing is
subtracted, so any load is safe. The work is B M log M for M channels and B buffers.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import TooLargeError
from qtools._models.buffer_sharing.layout import Pool
from qtools._models.buffer_sharing.measures import measures
from qtools._numerics.arrays import Floats

_MOST_STEPS = 100_000_000  # a few seconds


def solve_exactly(pool: Pool) -> dict[str, ArrayLike]:
    """The measures of the node and of each channel."""
    channels = len(pool.limits)
    steps = (pool.shared + 1) * channels * math.log2(2 * channels)
    if steps > _MOST_STEPS:
        raise TooLargeError(
            f"buffers: {pool.shared:,} shared by {channels:,} channels need {steps:.1e} steps, "
            f"above the limit of {_MOST_STEPS:.0e}."
        )
    nobody = np.r_[0.0, np.full(pool.shared, -np.inf)]
    usages = _usage_of_the_others(pool, range(channels), nobody)
    blocking, busy, when_busy = np.transpose(
        [_channel(pool, channel, others) for channel, others in enumerate(usages)]
    )
    rates = pool.link_rates
    return measures(pool.arrival_rates, blocking, busy * rates, when_busy / rates, busy)


def _log_load(pool: Pool, channel: int) -> float:
    return math.log(pool.arrival_rates[channel]) - math.log(pool.link_rates[channel])


def _log_sum(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs))


def _usage_of_the_others(pool: Pool, channels: range, outside: Floats) -> Iterator[Floats]:
    """For each of `channels`, the log weight of each number of shared buffers that others use.

    `outside` is that of the channels not in the range. Halving the range shares the work.
    """
    if len(channels) == 1:
        yield outside
        return
    first, second = channels[: len(channels) // 2], channels[len(channels) // 2 :]
    for half, rest in [(first, second), (second, first)]:
        usage = outside
        for channel in rest:
            usage = _add_channel(pool, channel, usage)
        yield from _usage_of_the_others(pool, half, usage)


def _add_channel(pool: Pool, channel: int, usage: Floats) -> Floats:
    """Convolve `usage` with a channel's sequence, which is geometric after its first term."""
    load, reserved = _log_load(pool, channel), pool.reserved[channel]
    combined = usage + _log_sum(load * np.arange(reserved + 1))
    if borrowed := int(pool.limits[channel] - reserved):
        powers = load * np.arange(len(usage))
        recent = _moving_log_sum(usage - powers, borrowed)
        combined[1:] = np.logaddexp(combined[1:], recent[:-1] + powers[1:] + load * reserved)
    return combined - combined.max()


def _moving_log_sum(logs: Floats, width: int) -> Floats:
    """The log of the sum of each term and the `width` - 1 before it.

    Cut into blocks of `width`, each such run is the end of one block and the start of the next.
    """
    blocks = np.pad(logs, (0, -len(logs) % width), constant_values=-np.inf).reshape(-1, width)
    starts = np.logaddexp.accumulate(blocks, axis=1)
    ends = np.logaddexp.accumulate(blocks[:-1, ::-1], axis=1)[:, ::-1]
    starts[1:, :-1] = np.logaddexp(starts[1:, :-1], ends[:, 1:])
    return starts.ravel()[: len(logs)]


def _channel(pool: Pool, channel: int, others: Floats) -> tuple[float, float, float]:
    """A channel's blocking (eq. 3.6), its utilisation, and its mean queue while it is busy."""
    reserved = pool.reserved[channel]
    packets = np.arange(pool.limits[channel] + 1)
    left = pool.shared - np.maximum(packets - reserved, 0)
    own = _log_load(pool, channel) * packets
    weights = own + np.logaddexp.accumulate(others)[left]
    refusing = np.r_[(own + others[left])[reserved:-1], weights[-1]]
    total, busy = _log_sum(weights), _log_sum(weights[1:])
    when_busy = float(packets[1:] @ np.exp(weights[1:] - busy))
    return math.exp(_log_sum(refusing) - total), math.exp(busy - total), when_busy
