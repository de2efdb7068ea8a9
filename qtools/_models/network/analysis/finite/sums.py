"""The sums over the states of each node, and of each circuit, as one program of series.

Every group of packets has a weight for each of its counts, from its circuit. A node multiplies
those of its groups, within its limits; the derivative of the total by one group's weights is
the `room` that the others leave it. A circuit does the same with its groups' weights from the
nodes, within its window. Both products are balanced trees, so all the derivatives together cost
twice as much as the product.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.network.analysis.finite.stays import FLYING, POOLED, Groups
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._models.network.visits import EXTERNAL, TRANSIT
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.compiled import kernel
from qtools._numerics.series import ONE, Program, Series, run

_MOST_TERMS = 1e8  # of one pass: about half a second, and a solution takes some tens
_MOST_CELLS = 2e7  # 160 MB


class Counts:
    """Several arrays laid end to end, each for the counts from 0 to its `most`.

    Array a begins at `start[a]`. Each cell has its `owner` array and its `count`.
    """

    def __init__(self, most: Ints) -> None:
        self.start = np.cumsum(most + 1) - (most + 1)
        self.owner = np.repeat(np.arange(len(most)), most + 1)
        self.count = np.arange(len(self.owner)) - self.start[self.owner]
        self.before = np.arange(len(self.owner)) - (self.count > 0)  # the place of one fewer
        factorials = np.append(0, np.log(np.arange(most.max(initial=0)) + 1).cumsum())
        self.log_factorial = factorials[self.count]
        with np.errstate(divide="ignore"):
            self.log_count = np.log(self.count)

    def log_sums(self, logs: Floats) -> Floats:
        """The logarithm of each array's sum, along the last axis of its terms' `logs`."""
        peak = np.maximum.reduceat(logs, self.start, axis=-1)
        terms = np.exp(logs - peak.take(self.owner, axis=-1))
        return peak + np.log(np.add.reduceat(terms, self.start, axis=-1))


class _Factor(NamedTuple):
    """A series, and what it is made from: a `group`'s weights, or its `parts`."""

    series: Series
    parts: Sequence["_Factor"] = ()
    group: int = -1
    served: bool = False  # its one part, times the orders in which those packets can queue


class Sums:
    """One network's program. All weights are logarithms, laid out as `counts` says."""

    def __init__(self, layout: Layout, groups: Groups) -> None:
        self._layout, self._groups = layout, groups
        self._closed = np.flatnonzero(layout.windowed)
        windows = layout.window[self._closed]
        # Even the regions below may be too large to lay out.
        self._check(0, 4.0 * groups.most.sum(dtype=float) + 2.0 * windows.sum(dtype=float))
        self.counts, self._tokens = Counts(groups.most), Counts(windows)
        self._program = program = Program()
        cells, tokens = len(self.counts.count), len(self._tokens.count)
        # Regions of the program's array. By group: the weights given, the derivatives found, and
        # those with room to spare. By circuit: the weights of n tokens away, and of the rest.
        self._given, self._found, self._spare, self._away, self._inside = (
            program.slot(1, size, size) for size in (cells, cells, cells, tokens, tokens)
        )
        self._starts, self._most = self.counts.start.tolist(), groups.most.tolist()
        self._kinds = groups.kind.tolist()

        roots = self._write_nodes()
        self._of_nodes = program.take_steps()
        self._write_circuits()
        self._of_circuits = program.take_steps()
        self.terms = program.terms
        self._masses = self._write_masses(roots)
        self._of_masses = program.take_steps()
        self._check(self.terms, program.size)
        self._logs = np.zeros(program.size)
        self._flying = np.flatnonzero((groups.kind == FLYING)[self.counts.owner])

    @property
    def storage(self) -> int:
        return len(self._logs)

    def at_nodes(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each group's `room` at each count; and the part of it where one more would fit."""
        self._view(self._given)[:] = weights
        run(self._of_nodes, self._logs)
        room, spare = self._view(self._found).copy(), self._view(self._spare).copy()
        spare[self._flying] = room.take(self._flying + 1, mode="clip")  # no order to count
        return room, spare

    def blocking(self) -> Floats2:
        """The chance that each node was at its limit for each class, in the last `at_nodes`."""
        run(self._of_masses, self._logs)
        masses = self._logs[self._masses]
        return np.maximum(-np.expm1(masses[:, :2] - masses[:, 2:]), 0.0)

    def at_circuits(self, weights: Floats, wait: Floats, delay: Floats) -> tuple[Floats, Floats]:
        """Each group's weights from its circuit's other tokens; and the windowed throughputs.

        A token `wait`s for a packet at the head of its queue, and spends a `delay` in no group.
        """
        closed, tokens = self._closed, self._tokens
        if not len(closed):
            return weights, np.zeros(0)
        self._view(self._given)[:] = weights
        away, inside = self._view(self._away), self._view(self._inside)
        _weigh_away(tokens.start, self._layout.window[closed], wait[closed], delay[closed], away)
        run(self._of_circuits, self._logs)
        one_fewer = np.where(tokens.count > 0, away[tokens.before], -np.inf)
        constants = tokens.log_sums(np.array([one_fewer, away]) + inside)
        return self._view(self._found), np.exp(constants[0] - constants[1])

    def _view(self, region: Series) -> Floats:
        return self._logs[region.start : region.start + region.columns]

    def _check(self, terms: float, cells: float) -> None:
        if terms > _MOST_TERMS or cells > _MOST_CELLS:
            raise TooLargeError(
                f"counting up to {self._groups.most.max():,} packets at a link would take "
                f"{max(terms, cells):.1e} operations a pass. Omit the limits that are ample."
            )

    def _write_nodes(self) -> dict[int, _Factor]:
        """Write each queue's product, and each limited node's, which are returned."""
        layout, program, roots = self._layout, self._program, {}
        node_of, queue_limit = layout.queue_node.tolist(), layout.queue_limit.tolist()
        limits = list(zip(layout.input_limit.tolist(), layout.buffers.tolist(), strict=True))
        queues: dict[int, list[_Factor]] = {}
        for queue, numbers in groupby(
            range(len(self._most)), self._groups.queue.tolist().__getitem__
        ):
            input_limit, buffers = limits[node_of[queue]]
            caps = input_limit, min(buffers, queue_limit[queue])
            kinds: list[list[_Factor]] = [[], [], []]
            for group in numbers:
                kinds[self._kinds[group]].append(self._leaf(group, self._kinds[group] == EXTERNAL))
            new, transit, flying = ([self._product(of, *caps)] if of else [] for of in kinds)
            queued = self._product(new + transit, *caps)
            rows, columns, degree = queued.series[1:]
            served = program.slot(min(rows, input_limit + 1), columns, min(degree, caps[1]))
            program.count_orders(served, queued.series)
            whole = self._product([_Factor(served, [queued], served=True), *flying], *caps)
            queues.setdefault(node_of[queue], []).append(whole)
        for node, factors in queues.items():
            if limits[node][0] < UNLIMITED:
                roots[node] = self._product(factors, *limits[node])
                factors = [roots[node]]
            for factor in factors:
                self._spread(factor, program.slot(*factor.series[1:]), self._found)
        return roots

    def _write_circuits(self) -> None:
        """Only the term with all the window's tokens counts, so a derivative is a reversal."""
        program = self._program
        own: dict[int, list[_Factor]] = {}
        for group, circuit in enumerate(self._groups.circuit.tolist()):
            if circuit != POOLED:
                own.setdefault(circuit, []).append(self._leaf(group, False))
        windows = self._layout.window.tolist()
        for circuit, start in zip(self._closed.tolist(), self._tokens.start.tolist(), strict=True):
            window = windows[circuit]
            inside, all_tokens = self._product(own[circuit], 0, window), (0, -window)
            away = Series(self._away.start + start, 1, window + 1, window)
            program.pull_back(
                away._replace(start=self._inside.start + start), inside.series, ONE, all_tokens
            )
            rest = self._derivative(inside, self._found)
            program.pull_back(rest, away, ONE, all_tokens)
            self._spread(inside, rest, self._found)

    def _write_masses(self, roots: dict[int, _Factor]) -> Ints:
        """Where to find each node's total weight: admitting each class, and in all."""
        layout, program = self._layout, self._program
        places = np.full((len(layout.node_names), 3), ONE.start)
        for node, (series, *_) in roots.items():
            input_limit, buffers = int(layout.input_limit[node]), int(layout.buffers[node])
            ones = program.slot(*series[1:])
            for column, states in [
                (EXTERNAL, ones.within(input_limit - 1, buffers - 1)),
                (TRANSIT, ones.within(input_limit, buffers - 1)),
                (2, ones),
            ]:
                mass = program.slot(1, 1, 0)
                program.pull_back(mass, series, states)
                places[node, column] = mass.start
        return places

    def _leaf(self, group: int, by_rows: bool) -> _Factor:
        """A group's weights. At a node, new packets are counted by rows and others by columns."""
        start, most = self._given.start + self._starts[group], self._most[group]
        rows, columns = (most + 1, 1) if by_rows else (1, most + 1)
        return _Factor(Series(start, rows, columns, most), (), group)

    def _product(self, factors: Sequence[_Factor], most_rows: int, degree: int) -> _Factor:
        if len(factors) == 1:
            return factors[0]
        half = len(factors) // 2
        parts = [
            self._product(some, most_rows, degree) for some in (factors[:half], factors[half:])
        ]
        a, b = parts[0].series, parts[1].series
        rows, columns = min(a.rows + b.rows - 1, most_rows + 1), a.columns + b.columns - 1
        series = self._program.slot(rows, columns, min(degree, a.degree + b.degree))
        self._program.multiply(series, a, b)
        return _Factor(series, parts)

    def _derivative(self, factor: _Factor, region: Series) -> Series:
        """The slot for the derivative by `factor`. A group's lies in `region`."""
        _, rows, columns, degree = factor.series
        if factor.parts:
            return self._program.slot(rows, columns, degree)
        return Series(region.start + self._starts[factor.group], rows, columns, degree)

    def _spread(self, factor: _Factor, derivative: Series, region: Series, kind: int = -1) -> None:
        """Pass the `derivative` by `factor` down to its groups, or to those of one `kind`."""
        program = self._program
        if factor.served:
            (queued,) = factor.parts
            below = self._derivative(queued, region)
            program.count_orders(below, derivative)
            self._spread(queued, below, region)
            # The same again, with room kept for one more packet of each kind that is here.
            for kind, shift in ((EXTERNAL, (1, 0)), (TRANSIT, (0, 1))):
                if queued.series[1 + kind] > 1:
                    below = self._derivative(queued, self._spare)
                    program.count_orders(below, derivative, shift)
                    self._spread(queued, below, self._spare, kind)
            return
        for part, other in zip(factor.parts, factor.parts[::-1], strict=True):
            if kind < 0 or part.series[1 + kind] > 1:
                below = self._derivative(part, region)
                program.pull_back(below, other.series, derivative)
                self._spread(part, below, region, kind)


@kernel
def _weigh_away(starts: Ints, windows: Ints, wait: Floats, delay: Floats, logs: Floats) -> None:
    """The weight of n tokens in one queue and one pure delay: g(n) = wait g(n-1) + delay^n / n!."""
    for circuit in range(len(starts)):
        delayed = logs[starts[circuit]] = 0.0
        for n in range(1, windows[circuit] + 1):
            delayed += math.log(delay[circuit] / n)
            queued = logs[starts[circuit] + n - 1] + math.log(wait[circuit])
            peak = max(queued, delayed)
            logs[starts[circuit] + n] = peak + math.log1p(math.exp(-abs(queued - delayed)))
