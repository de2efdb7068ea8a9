"""The outcome of tuning, as a value and as text."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic

import pandas as pd

from qtools._display import Displayed, Grid
from qtools._models.network.description import AnyNetwork, NetworkDescription
from qtools._models.network.design.tuning.evidence import Evidence, Totals
from qtools._models.network.layout import UNLIMITED, lay_out
from qtools._models.result import Result

_MOST_SHOWN = 30


@dataclass(frozen=True, repr=False, eq=False)
class Tuning(Displayed, Generic[AnyNetwork]):
    """Advice on a network's settings, and the evidence for it.

    `model` is the tuned network. `confirmed` says that its simulation reached a steady state
    within `max_delay`. `changes` lists each setting that differs, with None for no limit.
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

    def to_dict(self) -> dict[str, Any]:
        """The advice as plain JSON values."""
        stages: dict[str, dict[str, Any]] = {"before": {}, "after": {}}
        for row in self.comparison.to_dict(orient="records"):
            stage, method = row.pop("stage"), row.pop("method")
            stages[stage][method] = {name: value for name, value in row.items() if pd.notna(value)}
        return {
            "objective": "power" if self.max_delay is None else "throughput",
            "max_delay": self.max_delay,
            "confirmed": self.confirmed,
            "warnings": list(self.warnings),
            "changes": self.changes.to_dict(orient="records"),
            **stages,
            "model": self.model.to_dict(),
        }

    def _headline(self) -> str:
        goal = "power" if self.max_delay is None else f"throughput within {self.max_delay:g} s"
        verdict = "confirms" if self.confirmed else "does NOT confirm"
        return (
            f"Tuned for the most {goal}. The advice cannot deadlock, and simulation {verdict} it."
            + " Nothing needs to change." * self.changes.empty
        )

    def _grids(self) -> list[Grid]:
        def figure(row: Any, metric: str) -> str:
            if row["status"] != "ok":
                return row["status"] if metric == "throughput" else ""
            simulated = row["method"] == "simulation"
            return _number(row[metric]) + f" ± {_number(row[f'{metric}_ci'], 2)}" * simulated

        units = {"throughput": "packets/s", "delay": "s", "power": "packets/s²"}
        totals = [["totals", *(f"{metric} ({unit})" for metric, unit in units.items())]]
        for row in self.comparison.to_dict(orient="records"):
            totals.append([f"{row['stage']}, {row['method']}", *(figure(row, m) for m in units)])
        changes = [[name, *map(_number, values)] for name, *values in self.changes.to_numpy()]
        if len(changes) > _MOST_SHOWN:
            changes[_MOST_SHOWN:] = [[f"... and {len(changes) - _MOST_SHOWN} more", "", ""]]
        return [totals, [["setting", "before", "after"], *changes]] if changes else [totals]


def report(
    before: Evidence,
    after: Evidence,
    max_delay: float | None,
    confirmed: bool,
    warnings: Iterable[str],
) -> Tuning[Any]:
    """Gather the evidence on a network before and after tuning."""
    rows = []
    results: dict[str, dict[str, Result]] = {"before": {}, "after": {}}
    for stage, evidence in [("before", before), ("after", after)]:
        for method in ("analysis", "simulation"):
            finding = getattr(evidence, method)
            totals = finding.totals._asdict() if finding.result else {}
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
        pd.DataFrame(rows, columns=["stage", "method", *Totals._fields, "status"]),
        results["before"],
        results["after"],
        tuple(warnings),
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
    for name, rate, target in zip(
        layout.queue_names, layout.queue_rate, layout.queue_target, strict=True
    ):
        if target >= 0:
            yield f"links.{name}.rate", float(f"{rate * (network.packet_bits or 1):.12g}")
    for name, window in zip(layout.circuit_names, layout.window, strict=True):
        yield f"circuits.{name}.window", limit(window)


def _number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "unlimited"
    return f"{value:,.0f}" if 10**digits <= value < 1e12 else f"{value:.{digits}g}"
