"""Commands that answer questions about a model."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from qtools._cli.options import (
    AsJson,
    Encoding,
    Jobs,
    MaxEvents,
    ModelSource,
    Precision,
    Scheduler,
    Seed,
    Settings,
    assignments,
    open_model,
    require_csv,
)
from qtools._errors import InputError, QtoolsError, unknown
from qtools._files import write_atomically
from qtools._formats.values import parse_values

commands = Typer()


@commands.command()
def solve(
    source: ModelSource,
    method: Annotated[str | None, Option(help="Default: the cheapest that is within 5%.")] = None,
    settings: Settings = None,
    seed: Seed = 1,
    precision: Precision = 0.01,
    max_events: Annotated[
        float | None, Option(help="Stop a simulation here. Default: 2e8; up to 4e9 with --metric.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
    metric: Annotated[
        list[str] | None, Option(help="What a simulation must get precise, such as circuits.loss.")
    ] = None,
) -> None:
    """Solve a model, by analysis or by simulation."""
    result = open_model(source, settings, encoding).solve(
        method,
        seed=seed,
        precision=precision,
        max_events=max_events,
        workers=jobs,
        scheduler=scheduler,
        metrics=_names(metric),
    )
    print(json.dumps(result.to_dict(), indent=2) if as_json else result)


@commands.command()
def sweep(
    source: ModelSource,
    axes: Annotated[
        list[str] | None,
        Argument(metavar="[NAME=VALUES]...", help="window=2,4,8 or arrival_rate=1:20:0.5"),
    ] = None,
    method: Annotated[list[str] | None, Option(help="One or more: reduced,simulation.")] = None,
    table: Annotated[str | None, Option(help="A table of the result, such as circuits.")] = None,
    metric: Annotated[list[str] | None, Option(help="What to print and plot.")] = None,
    out: Annotated[Path | None, Option(help="Write the whole table to this CSV file.")] = None,
    plot: Annotated[Path | None, Option(help="Write a plot: .png, .svg or .pdf.")] = None,
    settings: Settings = None,
    seed: Seed = 1,
    precision: Precision = 0.01,
    max_events: MaxEvents = 2e8,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Solve a model over a grid of parameters and methods."""
    from qtools.study import _overview, _render, _sweep, _tables

    if plot:
        _render.figure_format(plot)
    require_csv(out)
    grid = {name: parse_values(text) for name, text in assignments(axes).items()}
    methods = _names(method) + grid.pop("method", [])
    if reserved := sorted(grid.keys() & _sweep.OPTIONS):
        raise InputError(f"{reserved[0]} is not a field of the model. Give it as an option.")
    frame = _sweep.sweep(
        open_model(source, settings, encoding),
        method=methods or None,
        table=table,
        seed=seed,
        precision=precision,
        max_events=max_events,
        workers=jobs,
        scheduler=scheduler,
        **grid,
    )
    if out:
        write_atomically(out, _tables.to_csv(frame))
    if not (frame["status"] == "ok").any():
        raise QtoolsError(f"no point could be solved. The first: {frame['message'].iloc[0]}")

    keys = [*grid, *([frame.columns[len(grid) + 1]] if table else [])]
    known = [name for name in frame.columns[len(keys) + 1 : -2] if not name.endswith("_ci")]
    for name in set(_names(metric)).difference(known):
        raise InputError(unknown("metric", name, known))
    chosen = _names(metric) or known
    if as_json:
        print(frame.to_json(orient="records", indent=2, double_precision=15))
    else:
        hidden = [f"{name}{ci}" for name in known if name not in chosen for ci in ("", "_ci")]
        shown = frame.drop(columns=[*hidden, "message"], errors="ignore")
        print(_tables.as_text(shown).to_string(index=False))
        for message in list(dict.fromkeys(filter(None, frame["message"])))[:5]:
            print(f"note: {message}", file=sys.stderr)
    if plot:
        _render.save_figure(_overview.plot_sweep(frame, keys, _names(metric) or known[:2]), plot)


@commands.command("size-bridge")
def size_bridge(
    source: ModelSource,
    loss: Annotated[float, Option(help="The largest share of messages that may be lost.")],
    method: Annotated[str | None, Option(help="Default: the cheapest that is within 5%.")] = None,
    settings: Settings = None,
    seed: Seed = 1,
    max_events: MaxEvents = 2e8,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Find the smallest bridge buffer that keeps loss under a target."""
    from qtools._models.bridge import BridgeRing, TwoRings

    model = open_model(source, settings, encoding)
    if not isinstance(model, BridgeRing | TwoRings):
        raise InputError(f"{source}: kind = {model.kind!r} has no bridge. Give a ring with one.")
    size = model.smallest_buffer(loss, method, seed=seed, max_events=max_events)
    result = model.replace(bridge_buffer=size).solve(method, seed=seed, max_events=max_events)
    if as_json:
        print(json.dumps({"bridge_buffer": size, "result": result.to_dict()}, indent=2))
    else:
        print(f"bridge_buffer = {size} keeps the loss within {loss:g}.\n\n{result}")


def _names(options: list[str] | None) -> list[str]:
    """The names in an option that may be repeated, or list several."""
    return [name.strip(" []") for option in options or [] for name in option.split(",")]
