"""Products of truncated power series in two variables, and their derivatives.

A `Program` is written once and run many times. Its series are slots in one array, which holds the
logarithms of their coefficients: the weights of a queue of thousands span far more than a double.
The coefficient (i, j) weighs the states with i packets of one kind and j of another.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qtools._numerics.arrays import Floats, Ints2
from qtools._numerics.compiled import kernel

_NEGLIGIBLE = 37.0  # a term this far below the largest is lost in rounding anyway


class Series(NamedTuple):
    """A slot at `start`, with the coefficients i < `rows`, j < `columns`, i + j <= `degree`."""

    start: int
    rows: int
    columns: int
    degree: int

    def within(self, most_rows: int, degree: int) -> "Series":
        """The same slot, read only up to row `most_rows` and to `degree`."""
        return Series(self.start, min(self.rows, most_rows + 1), self.columns, degree)


ONE = Series(0, 1, 1, 0)  # the first cell of every program, which stays log 1


class Program:
    """Steps that each fill one series from two others. `terms` bounds the work of a run."""

    def __init__(self) -> None:
        self.size, self.terms = 1, 0.0
        self._steps: list[tuple[int, ...]] = []

    def slot(self, rows: int, columns: int, degree: int) -> Series:
        """A new series. Until a step fills it, all its coefficients are 1."""
        degree = min(degree, rows + columns - 2)
        series = Series(self.size, min(rows, degree + 1), min(columns, degree + 1), degree)
        self.size += series.rows * series.columns
        return series

    def multiply(self, into: Series, a: Series, b: Series) -> None:
        """into(n) = sum over k of a(k) b(n - k), where n and k are pairs."""
        self._add(into, a, b, -1, (0, 0), False)

    def pull_back(self, into: Series, a: Series, b: Series, shift: Sequence[int] = (0, 0)) -> None:
        """into(n) = sum over k of a(k) b(n + k + shift).

        If b is the derivative of a total by a product, and a is one factor, that is the derivative
        by the other factor.
        """
        self._add(into, a, b, 1, shift, False)

    def count_orders(self, into: Series, b: Series, shift: Sequence[int] = (0, 0)) -> None:
        """into(i, j) = (i + j)! b((i, j) + shift): the orders in which the packets can queue."""
        self._add(into, ONE, b, 1, shift, True)

    def take_steps(self) -> Ints2:
        """The steps written since the last call, for `run`."""
        steps, self._steps = self._steps, []
        return np.array(steps, dtype=np.int64).reshape(-1, 16)

    def _add(
        self, into: Series, a: Series, b: Series, sign: int, shift: Sequence[int], orders: bool
    ) -> None:
        self._steps.append((*into, *a, *b, sign, *shift, orders))
        self.terms += into.rows * into.columns * min(a.rows, b.rows) * min(a.columns, b.columns)


@kernel
def run(steps: Ints2, logs: Floats) -> None:
    """Carry out the steps of a `Program`. `logs` starts as `Program.size` zeros."""
    for s in range(len(steps)):
        into, rows, columns, degree = steps[s, 0], steps[s, 1], steps[s, 2], steps[s, 3]
        a, a_rows, a_columns = steps[s, 4], steps[s, 5], steps[s, 6]
        b, b_rows, b_columns, b_degree = steps[s, 8], steps[s, 9], steps[s, 10], steps[s, 11]
        sign = steps[s, 12]
        for row in range(rows):
            for column in range(columns):
                # Term (i, j) reads b at (b_row + sign i, b_column + sign j), which must exist.
                b_row, b_column = row + steps[s, 13], column + steps[s, 14]
                low, high = -b_row, b_rows - b_row
                if sign < 0:
                    low, high = b_row - b_rows + 1, b_row + 1
                if row + column > degree:
                    high = 0
                # The first round finds the largest term, and the second sums beside it.
                peak, total = -math.inf, 0.0
                for summing in range(2):
                    for i in range(max(low, 0), min(high, a_rows)):
                        at = b_row + sign * i
                        length = min(b_columns, b_degree - at + 1)
                        first, last = -b_column, length - b_column
                        if sign < 0:
                            first, last = b_column - length + 1, b_column + 1
                        of_a, of_b = a + i * a_columns, b + at * b_columns + b_column
                        for j in range(max(first, 0), min(last, a_columns)):
                            term = logs[of_a + j] + logs[of_b + sign * j]
                            if not summing:
                                peak = max(peak, term)
                            elif term == peak:
                                total += 1.0
                            elif term > peak - _NEGLIGIBLE:
                                total += math.exp(term - peak)
                if total > 1.0:
                    peak += math.log(total)
                if steps[s, 15]:
                    peak += math.lgamma(row + column + 1.0)
                logs[into + row * columns + column] = peak
