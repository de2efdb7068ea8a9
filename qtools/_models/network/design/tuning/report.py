"""The outcome of tuning, as a value and as text."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic

import pandas as pd

from qtools._display import Displayed, Grid
from qtools._models.network.description import AnyNetwork, NetworkDescription
from qtools._models.network.design.tuning.evidence import Evidence, Totals
from qtools._models.network.design.tuning.goals import Goal
from qtools._models.network.layout import NOWHERE, UNLIMITED, lay_out
from qtools._models.result import Result
from qtools._models.units import format_quantity

_MOST_SHOWN = 12  # changes, one to a row; more are summed up
_GOAL_WORDS = {
    "power": "the most power",
    "throughput": "the most throughput",
    "fair": "max-min fair throughput",
}


@dataclass(frozen=True, repr=False, eq=False)
class Tuning(Displayed, Generic[AnyNetwork]):
    """Advice on a network's settings, and the evidence for it.

    `model` is the tuned network. `confirmed` says that it has a steady state within the bounds
    on delay, by an exact solution or else by simulation. `changes` lists each setting that
    differs, with None for no limit.
    `comparison` has the totals before and after, by analysis and by simulation; its delay
    includes any wait outside the network. `before` and `after` map "analysis" and "simulation"
    to the full results, leaving out one that has no answer.
    """

    model: AnyNetwork
    max_delay: float | None
    confirmed: bool
    changes: pd.DataFrame
    comparison: pd.DataFrame
    before: Mapping[str, Result]
    after: Mapping[str, Result]
    warnings: tuple[str, ...]
    max_delay_p99: float | None = None
    _goal: str | None = None

    @property
    def goal(self) -> str:
        """What was sought: "power", "throughput" or "fair"."""
        return self._goal or ("power" if self.max_delay is None else "throughput")

    def to_dict(self) -> dict[str, Any]:
        """The advice as plain JSON values."""
        stages: dict[str, dict[str, Any]] = {"before": {}, "after": {}}
        for row in self.comparison.to_dict(orient="records"):
            stage, method = row.pop("stage"), row.pop("method")
            stages[stage][method] = {name: value for name, value in row.items() if pd.notna(value)}
        return {
            "objective": self.goal,
            "max_delay": self.max_delay,
            "max_delay_p99": self.max_delay_p99,
            "confirmed": self.confirmed,
            "warnings": list(self.warnings),
            "changes": self.changes.to_dict(orient="records"),
            **stages,
            "model": self.model.to_dict(),
        }

    def _headline(self) -> str:
        bounds = " and ".join(
            f"{words} {format_quantity(bound, 'seconds')}"
            for words, bound in [
                ("a mean delay within", self.max_delay),
                ("99% of delays within", self.max_delay_p99),
            ]
            if bound
        )
        goal = _GOAL_WORDS[self.goal] + f", with {bounds}" * bool(bounds)
        exact = "analysis" in self.after and self.after["analysis"].exact and not self.max_delay_p99
        judge = "the exact solution" if exact else "simulation"
        verdict = "confirms" if self.confirmed else "does NOT confirm"
        return (
            f"Tuned for {goal}. The advice cannot deadlock, and {judge} {verdict} it."
            + " Nothing needs to change." * self.changes.empty
        )

    def _grids(self) -> list[Grid]:
        def figure(row: Any, metric: str) -> str:
            if row["status"] != "ok":
                return row["status"] if metric == "throughput" else ""
            simulated = row["method"] == "simulation"
            if pd.isna(row[metric]):
                return ""
            return _number(row[metric]) + f" ± {_number(row[f'{metric}_ci'], 2)}" * simulated

        units = {"throughput": "packets/s", "delay": "s", "power": "packets/s²"}
        units |= {"delay_p99": "s"} if self.max_delay_p99 else {}
        totals = [["totals", *(f"{metric} ({unit})" for metric, unit in units.items())]]
        for row in self.comparison.to_dict(orient="records"):
            totals.append([f"{row['stage']}, {row['method']}", *(figure(row, m) for m in units)])
        changes = [[name, *map(_number, values)] for name, *values in self.changes.to_numpy()]
        if len(changes) > _MOST_SHOWN:
            changes = _gathered(self.changes)
        return [totals, [["setting", "before", "after"], *changes]] if changes else [totals]


def report(
    before: Evidence, after: Evidence, goal: Goal, confirmed: bool, warnings: Iterable[str]
) -> Tuning[Any]:
    """Gather the evidence on a network before and after tuning."""
    max_delay, max_delay_p99 = (
        bound if bound < math.inf else None for bound in (goal.max_delay, goal.max_delay_p99)
    )
    tail = ["delay_p99", "delay_p99_ci"] if max_delay_p99 else []
    rows = []
    results: dict[str, dict[str, Result]] = {"before": {}, "after": {}}
    for stage, evidence in [("before", before), ("after", after)]:
        for method in ("analysis", "simulation"):
            finding = getattr(evidence, method)
            totals = finding.totals._asdict() if finding.result else {}
            if finding.result and method == "simulation":
                totals |= {name: finding.result.summary[name] for name in tail}
            rows.append({"stage": stage, "method": method, "status": finding.status, **totals})
            if finding.result:
                results[stage][method] = finding.result
    old, new = dict(_settings(before.model)), dict(_settings(after.model))
    changes = [(name, old[name], new[name]) for name in new if old[name] != new[name]]
    return Tuning(
        after.model,
        max_delay,
        confirmed,
        pd.DataFrame(changes, columns=["setting", "before", "after"], dtype=object),
        pd.DataFrame(rows, columns=["stage", "method", *Totals._fields, *tail, "status"]),
        results["before"],
        results["after"],
        tuple(warnings),
        max_delay_p99,
        goal.name,
    )


def _settings(network: NetworkDescription) -> Iterator[tuple[str, float | None]]:
    """Each tunable value, under the name that `replace` knows it by."""
    layout = lay_out(network)
    entries = set(layout.entry.tolist())

    def limit(value: Any) -> int | None:
        return int(value) if value < UNLIMITED else None

    for node, name in enumerate(layout.node_names):
        yield f"nodes.{name}.buffers", limit(layout.buffers[node])
        if node in entries:
            yield f"nodes.{name}.input_limit", limit(layout.input_limit[node])
    for queue, name in enumerate(layout.queue_names):
        if layout.queue_target[queue] != NOWHERE:
            rate = layout.queue_rate[queue] * (layout.packet_bits or 1)
            yield f"links.{name}.rate", float(f"{rate:.12g}")
            yield f"links.{name}.queue_limit", limit(layout.queue_limit[queue])
    for name, window in zip(layout.circuit_names, layout.window, strict=True):
        yield f"circuits.{name}.window", limit(window)


def _gathered(changes: pd.DataFrame) -> list[list[str]]:
    """A row for each kind of setting, with the ranges of its old and new values."""
    kinds: dict[tuple[str, str], list[Any]] = {}
    for change in changes.to_numpy():
        kinds.setdefault((change[0].partition(".")[0], change[0].rpartition(".")[2]), []).append(
            change
        )

    def span(values: Iterable[float | None]) -> str:
        low, *_, high = sorted([*values] * 2, key=lambda value: value or math.inf)
        return _number(low) if low == high else f"{_number(low)} to {_number(high)}"

    rows = []
    for (table, field), group in kinds.items():
        names, old, new = zip(*group, strict=True)
        name = names[0] if len(names) == 1 else f"{field} of {len(names)} {table}"
        rows.append([name, span(old), span(new)])
    return rows


def _number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "unlimited"
    return f"{value:,.0f}" if 10**digits <= value < 1e12 else f"{value:.{digits}g}"
