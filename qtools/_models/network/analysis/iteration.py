"""Find the steady state that an empty network reaches, or the collapse that it runs into.

Beside the working state, the blocking equations often have a collapsed solution in which nodes
refuse each other's packets for ever, and an unstable one between the two. An accelerated step can
land on either, so where that matters, plain steps first come close to the right one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtools._errors import ConvergenceError, UnstableError
from qtools._models.network.layout import Layout
from qtools._models.network.visits import Visits
from qtools._numerics.arrays import Floats
from qtools._numerics.fixed_point import fixed_point

LEAST_ACCEPTANCE = 1e-80  # below any ratio of two valid rates, yet its square is a double

_STALLED = 1e-4  # a link has stopped if it carries less than this share of the slowest one's rate
_PERSISTENCE = 60  # passes in a row, which the overshoot of the first steps does not last
_NEAR = 0.3  # in logarithms: an accelerated solution further from the walk is another solution
_STRETCH = 10  # steps, over which a walk's direction is judged
_QUICK = 200  # passes; accelerated steps that need more have lost their way
_ROUGH = 3e-3  # the residual at which a walk first hands over to accelerated steps


class CollapseWatch:
    """Looks for a cycle of nodes whose links to each other have all but stopped."""

    def __init__(self, layout: Layout, visits: Visits) -> None:
        self._names, self._visits = layout.node_names, visits
        rate = layout.queue_rate[visits.queue]
        self._least = _STALLED * rate.min() / rate
        self._nodes: list[int] = []
        self._passes = 0

    def see(self, accepted: Floats) -> None:
        """Note the chance of success of each visit's transmissions; raise if a collapse lasts."""
        stalled, visits = accepted < self._least, self._visits
        while stalled.any():
            waiting = stalled & np.isin(visits.target, visits.node[stalled])
            if (waiting == stalled).all():
                break
            stalled = waiting
        self._nodes = sorted(set(visits.target[stalled].tolist()))
        self._passes = self._passes + 1 if self._nodes else 0
        if self._passes >= _PERSISTENCE:
            self.check()

    def check(self) -> None:
        """Raise if the last pass was a collapsed one."""
        if self._nodes:
            self._passes = 0
            names = ", ".join(self._names[node] for node in self._nodes[:10])
            raise UnstableError(
                f"the throughput collapses to zero: {names}{', ...' * (len(self._nodes) > 10)} "
                "stay full and refuse each other's packets. Lower arrival_rate, window or "
                "input_limit, or add buffers. A simulation shows whether it really locks."
            )


@dataclass(frozen=True)
class Iteration:
    """The equations x = update(x) within bounds, and how many passes can be afforded."""

    update: Callable[[Floats], Floats]
    lower: Floats | float
    upper: Floats | float
    watch: CollapseWatch
    passes: int
    tolerance: float = 1e-10
    damping: float = 0.6  # of the accelerated steps

    def accelerated(self, start: Floats) -> Floats:
        """Try accelerated steps from `start`, and fall back on `cautious` ones."""
        found = self._try(start, _QUICK)
        return self.cautious(start) if found is None else found

    def cautious(self, start: Floats) -> Floats:
        """Plain steps from `start`, finished by accelerated ones if those stay near."""
        tolerance, steps = _ROUGH, min(self.passes, 150)
        while tolerance >= self.tolerance and steps <= self.passes:
            start, settled = self._walk(start, tolerance, steps)
            found = self._try(start, _QUICK // 2)
            if found is not None and (not settled or np.abs(found - start).max() < _NEAR):
                return found
            tolerance, steps = (tolerance / 30, steps) if settled else (tolerance, 3 * steps)
        self.update(start)
        self.watch.check()
        return self._solve(start, self.passes)

    def _solve(self, start: Floats, passes: int) -> Floats:
        found = fixed_point(
            self.update,
            start,
            what="the iteration on the blocking probabilities",
            remedy="The network may be at the edge of collapse.",
            damping=self.damping,
            memory=8,
            lower=self.lower,
            upper=self.upper,
            tolerance=self.tolerance,
            max_iterations=passes,
        )
        self.watch.check()
        return found.value

    def _try(self, start: Floats, passes: int) -> Floats | None:
        try:
            return self._solve(start, min(self.passes, passes))
        except (ConvergenceError, UnstableError):
            return None

    def _walk(self, x: Floats, tolerance: float, steps: int) -> tuple[Floats, bool]:
        """Plain steps, halved whenever a stretch of them turns back or goes round in a circle."""
        length, origin, path = 0.6, x, 0.0
        for count in range(1, steps + 1):
            residual = np.clip(self.update(x), self.lower, self.upper) - x
            size = np.abs(residual).max()
            if not size > tolerance:
                return x, bool(np.isfinite(size))
            step = residual * min(length, 2 / size)
            x, path = x + step, path + np.abs(step).max()
            if count % _STRETCH == 0:
                straight = np.abs(x - origin).max() / path
                if straight < 0.4:
                    length = max(length / 2, 0.01)
                elif straight > 0.95:
                    length = min(length * 1.25, 1.0)
                origin, path = x, 0.0
        return x, False
