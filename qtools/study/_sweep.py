"""Solve a model over a grid of parameters and methods."""

import itertools
import math
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple, overload

import pandas as pd

from qtools._errors import InputError, QtoolsError, unknown
from qtools._models.arguments import checked_plan
from qtools._models.model import Model
from qtools._models.result import Result, row_label
from qtools._numerics.parallel import default_workers, on_cluster
from qtools._numerics.replications import Plan
from qtools._progress import progress as show_progress

OPTIONS = {"table", "seed", "precision", "max_events", "workers", "scheduler", "progress"}
OPTIONS |= {"metrics"}
MOST_POINTS = 1_000_000
_WORTH_PROCESSES = 6.0  # seconds of work left that repay starting worker processes


class _Point(NamedTuple):
    source: Model | Callable[..., Model]
    values: dict[str, Any]
    method: str | None
    tables: tuple[str | None, ...]


_Rows = list[dict[str, Any]]
_Source = Model | Callable[..., Model]


@overload
def sweep(model: _Source, /, *, table: str | None = None, **options: Any) -> pd.DataFrame: ...
@overload
def sweep(model: _Source, /, *, table: list[str], **options: Any) -> tuple[pd.DataFrame, ...]: ...
def sweep(
    model: Model | Callable[..., Model],
    /,
    *,
    method: str | Iterable[str] | None = None,
    table: str | list[str] | None = None,
    seed: int = Plan.seed,
    precision: float = Plan.precision,
    max_events: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **parameters: Any,
) -> pd.DataFrame | tuple[pd.DataFrame, ...]:
    """Solve `model` at every combination of the `parameters` (lists of values) and methods.

    A parameter is anything that `model.replace` takes. In place of a model, pass a function
    that builds one from the parameters. The other arguments are those of `Model.solve`.
    Progress shows after two seconds, or with `progress` at once.

    The frame has a row per point: the parameters, `method`, the summary's metrics, `status` and
    `message`. With `table` ("circuits", say) it has that table's rows and metrics instead. A
    point that cannot be solved keeps its row, with the error's name as its status ("unstable",
    "deadlock") and the error as its message; otherwise these are "ok" and the warnings. A
    metric that has the name of a parameter is called `result_<name>`.

    A list of tables, such as ["summary", "circuits"], gives a frame for each from one solution.
    """
    watched = parameters.pop("metrics", ()) if isinstance(model, Model) else ()
    plan = checked_plan(seed, precision, max_events, workers, scheduler, watched)
    methods = _values("method", method)
    if isinstance(model, Model):
        for name in methods:
            if name is not None and name not in model.methods:
                raise InputError(unknown(f"{model.kind} method", name, model.methods))
    elif not callable(model):
        raise InputError(f"cannot sweep {model!r}. Pass a model, such as load('five_node').")
    axes = {name: _values(name, values) for name, values in parameters.items()}
    count = len(methods) * math.prod(map(len, axes.values()))
    if count > MOST_POINTS:
        raise InputError(f"the sweep has {count:,} points. Keep it to {MOST_POINTS:,}.")
    tables = tuple(None if name == "summary" else name for name in _values("table", table))
    points = [
        _Point(model, dict(zip(axes, values, strict=True)), name, tables)
        for name in methods
        for values in itertools.product(*axes.values())
    ]

    rows: list[_Rows] = [[] for _ in tables]
    with on_cluster(scheduler), show_progress("Solving", at_once=progress) as report:
        for done, solved in enumerate(_solve_all(points, plan), start=1):
            for of_table, more in zip(rows, solved, strict=True):
                of_table += more
            report(f"{done:,} of {len(points):,} points")
    frames = tuple(_frame(found, axes, name) for found, name in zip(rows, tables, strict=True))
    return frames[0] if table is None or isinstance(table, str) else frames


def _frame(rows: _Rows, axes: Iterable[str], table: str | None) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    if (frame["status"] == "input").all():
        raise InputError(frame["message"].iloc[0])
    leading = [*axes, "method", *([row_label(table)] if table else [])]
    trailing = ["status", "message"]
    metrics = [name for name in frame if name not in leading + trailing]
    metrics.sort(key=lambda name: list(frame).index(str(name).removesuffix("_ci")))
    return frame.reindex(columns=[*leading, *metrics, *trailing])


def _values(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return [values]
    listed = values.tolist() if hasattr(values, "tolist") else list(values)
    if not listed:
        raise InputError(f"{name} = []: should list at least one value.")
    return listed


def _solve_all(points: list[_Point], plan: Plan) -> Iterator[list[_Rows]]:
    """Each point's rows for each table, in order.

    Work starts in this process, where a simulation already spreads over the cores, and moves to
    worker processes once the analyses that are left would outlast their start-up.
    """
    workers = -1 if plan.scheduler else plan.workers or default_workers()
    done = 0
    if not plan.scheduler:
        analyses_left = sum(point.method != "simulation" for point in points)
        seconds: list[float] = []
        for point in points:
            recent = min(seconds[-3:]) if len(seconds) >= 3 else 0.0  # compilation comes once
            if workers > 1 and analyses_left * recent > _WORTH_PROCESSES:
                break
            began = time.perf_counter()
            yield _solve(point, plan)
            done += 1
            if point.method != "simulation":
                seconds.append(time.perf_counter() - began)
                analyses_left -= 1
    if points[done:]:
        from joblib import Parallel, delayed

        alone = replace(plan, workers=1, scheduler=None)
        tasks = (delayed(_solve)(point, alone) for point in points[done:])
        yield from Parallel(n_jobs=workers, return_as="generator")(tasks)


def _solve(point: _Point, plan: Plan) -> list[_Rows]:
    source, values, method, tables = point
    options = asdict(plan)
    if options.pop("extensible"):
        del options["max_events"]
    try:
        model = source.replace(**values) if isinstance(source, Model) else source(**values)
        result = model.solve(method, **options)
    except QtoolsError as error:
        words = re.findall("[A-Z][a-z]*", type(error).__name__)[:-1]
        status = " ".join(words).lower()
        row = {**values, "method": method or "auto", "status": status, "message": str(error)}
        return [[row] for _ in tables]
    return [_rows(result, values, table) for table in tables]


def _rows(result: Result, values: dict[str, Any], table: str | None) -> _Rows:
    common = {
        **values,
        "method": result.method,
        "status": "ok",
        "message": " ".join(result.warnings),
    }
    if table is None:
        return [{**_beside(values, result.summary), **common}]
    if table not in result.tables:
        raise InputError(unknown("table", table, result.tables))
    rows = result.to_dict()[table]
    return [
        {row_label(table): name, **_beside(values, metrics), **common}
        for name, metrics in rows.items()
    ]


def _beside(parameters: Mapping[str, Any], metrics: Mapping[str, float]) -> dict[str, float]:
    """`metrics`, with those that would share a parameter's column renamed."""
    return {
        f"result_{name}" if name.removesuffix("_ci") in parameters else name: value
        for name, value in metrics.items()
    }
