"""The result of solving any model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qtools._display import Displayed, Grid
from qtools._errors import ConvergenceError, InputError, UnsupportedError, unknown
from qtools._models.units import time_unit
from qtools._numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

    from qtools._numerics.histograms import Bins
    from qtools._numerics.replications import Estimates, Plan

_ROUND_OFF = 1e-10  # a negative number this small, beside the largest of its column, is a zero
_SHORT_TIME = 0.1  # seconds


class Result(Displayed):
    """A solved model: `summary` holds the totals, and each table is a DataFrame attribute.

    `method` says how it was solved, `exact` whether that method makes no approximation, and
    `warnings` where to be careful. A simulated metric has a sibling `<metric>_ci`, the
    half-width of its 95% interval. `details` describes the computation (iterations, seed).
    """

    _doubts: tuple[str, ...] = ()  # the warnings that a main metric may be over 5% out
    _in_seconds: tuple[str, ...] = ()  # the measures that may be shown in a smaller unit of time
    _delays: tuple[Bins, Floats] | None = None  # the circuits' histograms of delay

    def __init__(
        self,
        kind: str,
        method: str,
        measures: Mapping[str, ArrayLike],
        *,
        exact: bool,
        rows: Mapping[str, Sequence[str]] | None = None,
        warnings: Iterable[str] = (),
        details: Mapping[str, Any] | None = None,
        signed: Iterable[str] = (),
    ) -> None:
        """Check and keep `measures`: "throughput" is a total, "circuits.delay" a table's column.

        `rows` names each table's rows (default "1", "2", ...). Only the measures in `signed` may
        be negative; any other negative number, NaN or infinity raises `ConvergenceError`.
        """
        self.kind = kind
        self.method = method
        self.exact = exact
        self.warnings = tuple(warnings)
        self.details = dict(details or {})
        self.summary: dict[str, float] = {}
        self._columns: dict[str, dict[str, Floats]] = {}
        self._rows = {table: list(names) for table, names in (rows or {}).items()}
        signed = set(signed)
        for name, given in measures.items():
            values = _checked(name, given, method, name in signed)
            table, _, metric = name.rpartition(".")
            if table:
                self._columns.setdefault(table, {})[metric] = values
                if table not in self._rows:
                    self._rows[table] = [str(row + 1) for row in range(len(values))]
            else:
                self.summary[metric] = float(values)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of this result's tables."""
        return tuple(self._columns)

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table.startswith("_"):
            raise AttributeError(table)
        if table not in self._columns:
            raise AttributeError(unknown("table", table, self._columns))
        import pandas as pd

        index = pd.Index(self._rows[table], name=row_label(table))
        return pd.DataFrame(self._columns[table], index=index)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._columns]

    def to_dict(self) -> dict[str, Any]:
        """The result as `qtools solve --json` prints it."""
        tables = {
            table: {
                row: {metric: float(values[index]) for metric, values in columns.items()}
                for index, row in enumerate(self._rows[table])
            }
            for table, columns in self._columns.items()
        }
        return {
            "kind": self.kind,
            "method": self.method,
            "exact": self.exact,
            "warnings": list(self.warnings),
            "details": dict(self.details),
            "summary": dict(self.summary),
            **tables,
        }

    def distribution(self, circuit: str | None = None) -> pd.DataFrame:
        """The distribution of delay in a simulated network: of one circuit, or of all packets.

        Each row has a `delay` in seconds, and the shares of the delivered packets that took `less`
        and that took `more`. The rows run from the least delay that was seen to the greatest.
        """
        import pandas as pd

        if self._delays is None:
            raise UnsupportedError(
                "only the simulation of a network has a distribution of delay. Use "
                "solve('simulation')."
            )
        bins, counts = self._delays
        rows, names = range(len(bins.least)), self._rows["circuits"]
        if circuit is not None:
            if str(circuit) not in names:
                raise InputError(unknown("circuit", circuit, names))
            if len(rows) < len(names):
                raise UnsupportedError("so many circuits share one distribution. Name none.")
            rows = range(row := names.index(str(circuit)), row + 1)
        delay, more = bins.distribution(counts, rows)
        return pd.DataFrame({"delay": delay, "less": 1 - more, "more": more})

    def _measures(self) -> dict[str, Any]:
        """Every measure, under the name that the constructor takes it by."""
        columns = self._columns.items()
        return self.summary | {f"{t}.{m}": values for t, c in columns for m, values in c.items()}

    def _complete_from(self, other: Result) -> list[str]:
        """Take the measures that only `other`, a result of the same model, has. Name them."""
        missing = [name for name in other._measures() if name not in self._measures()]
        self.summary = self.summary | {m: other.summary[m] for m in missing if "." not in m}
        for table, columns in other._columns.items():
            own = self._columns.setdefault(table, {})
            own |= {metric: values for metric, values in columns.items() if metric not in own}
            self._rows.setdefault(table, other._rows[table])
        return missing

    def _headline(self) -> str:
        if self.method == "simulation":
            quality = f"seed {self.details['seed']}, 95% intervals"
        else:
            quality = "exact" if self.exact else "approximate"
        return f"{self.kind} solved by {self.method} ({quality})"

    def _grids(self) -> Sequence[Grid]:
        """The summary and each table as rows of text, with each interval beside its value."""
        measures = self._measures()
        totals = [self._column(measures, m) for m in self.summary if not m.endswith("_ci")]
        grids: list[Grid] = [[["summary", "value"], *totals]]
        for table, metrics in self._columns.items():
            columns = [self._column(measures, f"{table}.{m}") for m in metrics if m[-3:] != "_ci"]
            grids.append([*zip([row_label(table), *self._rows[table]], *columns, strict=True)])
        return [grid for grid in grids if len(grid) > 1]

    def _column(self, measures: Mapping[str, Any], name: str) -> list[str]:
        """A measure's heading and its values. Short times get a unit that needs no exponent."""
        heading, values, scale = name.rpartition(".")[2], np.atleast_1d(measures[name]), 1.0
        if name in self._in_seconds and 0 < (longest := values.max(initial=0)) < _SHORT_TIME:
            unit, scale = time_unit(longest)
            heading += f" ({unit})"
        cells = [_digits(value, 5) for value in values / scale]
        if f"{name}_ci" in measures:
            widths = np.atleast_1d(measures[f"{name}_ci"]) / scale
            cells = [f"{cell} ± {_digits(w, 2)}" for cell, w in zip(cells, widths, strict=True)]
        return [heading, *cells]


def simulated_result(
    kind: str,
    estimates: Estimates,
    plan: Plan,
    rows: Mapping[str, Sequence[str]] | None = None,
    warnings: Iterable[str] = (),
    signed: Iterable[str] = (),
) -> Result:
    """Each measure of a simulation beside its interval."""
    measures: dict[str, Any] = {}
    for name, mean in estimates.means.items():
        if not name.startswith("_"):
            measures |= {name: mean, f"{name}_ci": estimates.half_widths[name]}
    result = Result(
        kind,
        "simulation",
        measures,
        exact=False,
        rows=rows,
        warnings=[*estimates.warnings, *warnings],
        details={"seed": plan.seed, "events": estimates.events},
        signed=signed,
    )
    if not estimates.reliable:
        result._doubts = estimates.warnings
    return result


def row_label(table: str) -> str:
    """What one row of a table is called: "circuit" in "circuits", "class" in "classes"."""
    return table.removesuffix("es") if table.endswith("sses") else table.removesuffix("s")


def _digits(value: float, digits: int) -> str:
    """`value` to so many significant digits; a large one is written out, without an exponent."""
    text = f"{value:.{digits}g}"
    return f"{float(text):,.0f}" if "e+" in text and value < 1e12 else text


def _checked(name: str, given: ArrayLike, method: str, signed: bool) -> Floats:
    values = np.array(given, dtype=float)
    bad = ~np.isfinite(values)
    if not signed and not bad.any():
        bad = values < -_ROUND_OFF * max(1.0, values.max(initial=0.0))
    if bad.any():
        raise ConvergenceError(
            f"method {method!r} gave {name} = {values[bad].flat[0]:g}, which cannot be an answer. "
            "Try another method, or less extreme parameters."
        )
    return values if signed else np.maximum(values, 0.0)
