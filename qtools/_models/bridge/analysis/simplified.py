"""The simplified analysis: a Markov chain of the number of full terminals (section 4.3).

It assumes that a cycle's messages lie evenly among equal terminals, and, like eq. 4.7 as printed,
that the bridge's visit stirs each terminal independently. One sweep past the terminals gives the
transition probabilities for which the thesis's Appendix B has a recursion.
"""

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.bridge.analysis.terminals import REMEDY, Polling, windows
from qtools._models.bridge.analysis.vacation_queue import VacationQueue
from qtools._models.bridge.layout import Ring
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.compiled import kernel, subroutine
from qtools._numerics.markov import stationary

_NEGLIGIBLE = 1e-200  # dropping smaller chances avoids slow subnormal numbers


def check_size(ring: Ring, most_terminals: int) -> None:
    """Refuse a ring whose chain would take more than a few seconds."""
    if len(ring.rates) > most_terminals:
        raise TooLargeError(
            f"terminal_rates gives {len(ring.rates):,} terminals, but the simplified chain takes "
            f"at most {most_terminals}."
        )


def solve(ring: Ring, bridge: VacationQueue, retry: float) -> Polling:
    """Solve the chain. A transmission must be repeated with probability `retry` (eq. 4.36)."""
    count, rate = len(ring.rates), ring.rates[0]
    visit, window = bridge.interruption(rate), windows(ring, np.array([rate]))
    quiet = np.outer(visit.quiet, window.quiet)  # [j, s]
    stirred = window.stirred + np.outer(visit.stirred, window.quiet)
    full_time = (
        window.full_time + visit.full_time[:, None] + np.outer(visit.stirred, window.stirred) / rate
    )

    transitions = np.zeros((count + 1, count + 1))
    polls, after_sending = np.zeros((2, count + 1, count))
    _sweep(quiet, stirred, retry, transitions, polls, after_sending)
    counts = stationary(
        transitions, what="the chain of the number of full terminals", remedy=REMEDY
    )

    found_full = counts @ np.arange(count + 1) / count
    held = counts @ (polls * full_time + retry * after_sending * stirred / rate).sum(axis=1) / count
    # Eq. 4.16 takes a window to hold N - 1 terminals' share of the messages. In the sweep it holds
    # slightly fewer, since the new messages do not lie evenly.
    unevenness = (count - 1) * found_full - counts @ polls @ np.arange(count) / count
    held += unevenness * ring.transmission_time
    return Polling(counts, np.full(count, found_full), np.full(count, held))


@kernel
def _sweep(
    quiet: Floats2,
    stirred: Floats2,
    retry: float,
    transitions: Floats2,
    polls: Floats2,
    after_sending: Floats2,
) -> None:
    """Pass the token round from each old count, tracking [old messages ahead, new ones behind].

    `polls` gets the mean number of terminals whose window holds s other messages, as [j, s], and
    `after_sending` those of them that sent in the old cycle.
    """
    count = len(transitions) - 1
    before = np.empty(count + 1)
    for old in range(count + 1):
        chances = np.zeros((old + 1, count + 1))
        chances[old, 0] = 1.0
        for passed in range(count):
            left, now = count - passed, before[: passed + 1]
            # In this order each row moves only to itself and to a row that is already done.
            for ahead in range(max(0, old - passed), min(old, left) + 1):
                row = chances[ahead]
                for behind in range(passed + 1):
                    now[behind] = row[behind] if row[behind] > _NEGLIGIBLE else 0.0
                    row[behind] = 0.0
                if ahead < left:
                    share, s = (left - ahead) / left, ahead
                    _add(polls[old, s:], share, now)
                    _add_product(row, share, now, quiet[old, s:])
                    _add_product(row[1:], share, now, stirred[old, s:])
                if ahead > 0:
                    share, s, row = ahead / left, ahead - 1, chances[ahead - 1]
                    _add(polls[old, s:], share, now)
                    _add_product(row, share * (1 - retry), now, quiet[old, s:])
                    _add_product(row[1:], share, now, stirred[old, s:])
                    if retry > 0:
                        _add(after_sending[old, s:], share, now)
                        _add_product(row[1:], share * retry, now, quiet[old, s:])
        for new in range(count + 1):
            transitions[old, new] = chances[0, new]


@subroutine
def _add(totals: Floats, weight: float, values: Floats) -> None:
    for i in range(len(values)):
        totals[i] += weight * values[i]


@subroutine
def _add_product(totals: Floats, weight: float, values: Floats, factors: Floats) -> None:
    for i in range(len(values)):
        totals[i] += weight * values[i] * factors[i]
