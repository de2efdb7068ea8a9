"""Find the waits for the token at which the two layers agree.

The Transport layer turns waits into throughputs, and the MAC layer throughputs into waits.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, root

from qtools._errors import ConvergenceError
from qtools._models.lan.analysis.mac import MacLayer
from qtools._models.lan.analysis.transport import TransportLayer
from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.fixed_point import FixedPoint, fixed_point

_MOST_STEPS = 2000  # of the last turn; about ten are usual
_TURNS = (60, 120, 240, 480)  # steps of the iteration before each turn of Powell's method
_MOST_FOR_POWELL = 400  # unknowns; its Jacobian costs a step for each
_LOG_RANGE = 150.0  # keeps products of the unknowns within a double

_EPSILON = 1e-6  # of eq. 3.9, in frames per transmission time; the thesis's frames take 1 ms
_MOST_THESIS_STEPS = 300  # it halves an interval at each, so it converges far sooner or never
_MOST_RETREATS = 200  # halvings of the distance to the base, in one step
_AGREEMENT = 0.01  # between the layers' throughputs, when the thesis's iteration stops


class Coupled(NamedTuple):
    waits: Floats  # by sending station
    iterations: int


def couple(transport: TransportLayer, mac: MacLayer, windows: Ints) -> Coupled:
    """Iterate on quantities that stay finite when the ring saturates, as the waits do not.

    Eq. 3.4 can be written w_i (1 - rho) = a_i, where a_i is its numerator plus the ring's latency
    times the frames waiting at station i, which the windows bound. Given the a_i, and each
    connection's round trip T without its waits, the throughputs are W / (T + a / (1 - rho)).
    Their load falls as rho rises, so exactly one rho below 1 is consistent. No step can
    therefore overload the ring, wherever the iteration starts.
    """
    work = windows * mac.frames.sum(axis=1)
    unhindered = transport.solve(np.zeros_like(mac.frames))[1].sum(axis=1)
    units = np.concatenate([np.full(mac.stations, mac.frames.max() + mac.ring.latency), unhindered])

    def balance(logs: Floats) -> tuple[float, Floats, Floats]:
        """1 - rho, the waits, and the throughputs that go with them."""
        backlogs, trips = np.split(units * np.exp(logs), [mac.stations])
        both = backlogs[mac.senders].sum(axis=1)
        if not (both > 1e-300).all():
            raise ConvergenceError(
                f"transmission_time = {mac.frames.min():g}: the waits for the token are too small "
                "for floating-point numbers. Use less extreme times."
            )
        slack = brentq(
            lambda slack: slack - 1 + slack * (work @ (1 / (trips * slack + both))),
            0.0,
            1.0,
            xtol=1e-300,
            maxiter=2000,
        )
        return slack, backlogs / slack, windows / (trips + both / slack)

    def update(logs: Floats) -> Floats:
        slack, waits, throughputs = balance(logs)
        traffic = mac.traffic(throughputs)
        backlogs = mac.ring.wait_numerators(traffic, slack)
        backlogs += mac.ring.latency * traffic.rates * waits
        trips = transport.solve(waits[mac.senders])[1].sum(axis=1)
        return np.log(np.concatenate([backlogs, trips]) / units)

    with np.errstate(divide="ignore", invalid="ignore"):
        logs, iterations = _settle(update, len(units))
    return Coupled(balance(logs)[1], iterations)


def _settle(update: Callable[[Floats], Floats], unknowns: int) -> FixedPoint:
    """The fixed point of `update`, and the number of calls that it took.

    Where a station's Transport queue and its share of the ring are almost equally fast, a wide
    window drains from one to the other by a little at each step. Powell's method crosses that
    distance at once, so it is given a turn whenever the iteration is slow.
    """
    latest, calls = np.zeros(unknowns), 0

    def watched(logs: Floats) -> Floats:
        nonlocal latest, calls
        latest, calls = np.clip(logs, -_LOG_RANGE, _LOG_RANGE), calls + 1
        return update(latest)

    def iterate(start: Floats, steps: int) -> FixedPoint:
        found = fixed_point(
            watched,
            start,
            what="the coupling of the Transport and MAC layers",
            remedy="Use less extreme times or windows.",
            damping=1.0,
            memory=10,
            lower=-_LOG_RANGE,
            upper=_LOG_RANGE,
            tolerance=1e-10,
            max_iterations=steps,
        )
        return FixedPoint(found.value, calls)

    start = latest
    for steps in _TURNS if unknowns <= _MOST_FOR_POWELL else ():
        try:
            return iterate(start, steps)
        except ConvergenceError:
            options = {"factor": 1.0, "maxfev": 4 * unknowns + 100}
            start = root(lambda x: watched(x) - x, latest, tol=1e-13, options=options).x
    return iterate(start, _MOST_STEPS)


class Step(NamedTuple):
    """Throughputs offered to the ring, its waits for them, and the throughputs that those allow."""

    offered: Floats
    waits: Floats
    allowed: Floats


def thesis_steps(transport: TransportLayer, mac: MacLayer) -> Iterator[Step]:
    """The iteration of appendix A, from throughputs of 0 until eq. 3.9 is met.

    A throughput that the Transport layer would exceed becomes the base, and moves half way up
    (A.3, A.4). One that it would not, or that overloads the ring, moves half way back to its
    base (A.2, A.5).
    """
    offered = base = np.zeros(len(mac.frames))
    for _ in range(_MOST_THESIS_STEPS):
        for _ in range(_MOST_RETREATS):
            if mac.ring.saturation(mac.traffic(offered)) < 1:
                break
            offered = (base + offered) / 2
        else:
            raise ConvergenceError("the iteration of appendix A took bases that overload the ring.")
        waits = mac.ring.waits(mac.traffic(offered)) if offered.any() else np.zeros(mac.stations)
        allowed = transport.solve(waits[mac.senders])[0]
        yield Step(offered, waits, allowed)
        rising = allowed > offered
        base = np.where(rising, offered, base)
        previous, offered = offered, (offered + np.where(rising, allowed, base)) / 2
        change = 2 * np.abs(offered - previous).sum()  # two stations send for each connection
        # The second bound matters only on a nearly idle ring, where eq. 3.9 is met at once.
        if change < min(_EPSILON / mac.frames.max(), 1e-3 * offered.sum()):
            return
    raise ConvergenceError(
        f"the iteration of appendix A did not converge in {_MOST_THESIS_STEPS} steps, as happens "
        "when unequal connections share a busy ring."
    )


def couple_as_thesis(transport: TransportLayer, mac: MacLayer) -> Coupled:
    """Run `thesis_steps`, and refuse a point at which it merely stopped moving."""
    *earlier, last = thesis_steps(transport, mac)
    gap = np.abs(last.offered / last.allowed - 1).max()
    if not gap <= _AGREEMENT or mac.ring.saturation(mac.traffic(last.allowed)) >= 1:
        raise ConvergenceError(
            f"the iteration of appendix A stopped with the layers' throughputs {gap:.2%} apart, "
            "as it can when connections differ or the ring is saturated."
        )
    return Coupled(last.waits, len(earlier) + 1)
