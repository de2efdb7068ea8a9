"""Commands for models of the kind `network`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

from qtools._cli.options import (
    AsJson,
    Encoding,
    Jobs,
    ModelSource,
    Precision,
    Seed,
    Settings,
    open_model,
    require_csv,
    require_new_model_file,
)
from qtools._errors import InputError
from qtools._files import write_atomically

if TYPE_CHECKING:
    from qtools._models.network import Network

commands = Typer()


@commands.command()
def deadlock(
    source: ModelSource,
    settings: Settings = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Say whether a network can deadlock, and where."""
    verdict = _open_network(source, settings, encoding).deadlock()
    print(json.dumps(verdict.to_dict(), indent=2) if as_json else verdict)


@commands.command()
def tune(
    source: ModelSource,
    goal: Annotated[
        str | None,
        Option(help="throughput, fair or power. Default: power, or throughput under a bound."),
    ] = None,
    max_delay: Annotated[
        str | None, Option(metavar="TIME", help="Bound the mean delay, such as 0.15 or 150ms.")
    ] = None,
    max_delay_p99: Annotated[
        str | None, Option(metavar="TIME", help="Bound the 99th percentile of the delay.")
    ] = None,
    budget: Annotated[
        str | None,
        Option(metavar="RATE", help="Also share this total of link rates among the links."),
    ] = None,
    out: Annotated[Path | None, Option(help="A new file. Default: <model>_tuned.toml.")] = None,
    settings: Settings = None,
    seed: Seed = 1,
    precision: Precision = 0.02,
    jobs: Jobs = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Choose windows and input limits that cannot deadlock, and confirm them by simulation."""
    from qtools._formats.saving import save

    network = _open_network(source, settings, encoding)
    out = out or Path(source).with_name(f"{Path(source).stem}_tuned.toml")
    require_new_model_file(out)
    tuning = network.tune(
        goal=goal,
        max_delay=max_delay,
        max_delay_p99=max_delay_p99,
        budget=budget,
        seed=seed,
        precision=precision,
        workers=jobs,
    )
    if as_json:
        print(json.dumps({**tuning.to_dict(), "file": str(out)}, indent=2))
    else:
        print(tuning)
    save(tuning.model, out)
    if not as_json:
        print(f"\nWrote the tuned model to {out}.")


@commands.command()
def draw(
    source: ModelSource,
    out: Annotated[Path | None, Option(help="A .png, .svg or .pdf. Default: <model>.png.")] = None,
    method: Annotated[str | None, Option(help="Default: as for solve.")] = None,
    routes: Annotated[bool, Option("--routes", help="Draw the circuits, not the load.")] = False,
    settings: Settings = None,
    encoding: Encoding = None,
) -> None:
    """Draw a network, coloured by load, with its bottleneck and any deadlock marked."""
    from qtools import study

    network = _open_network(source, settings, encoding)
    out = out or Path(f"{Path(source).stem}.png")
    result = None if routes else network.solve(method)
    study.save_figure(study.draw(network, result, routes=routes), out)
    print(f"Wrote {out}.")


@commands.command()
def trace(
    source: ModelSource,
    duration: Annotated[
        str | None, Option(help="Such as 2.5 or 10ms. Default: about 1,000 transmissions.")
    ] = None,
    points: Annotated[int, Option(help="The number of intervals.")] = 200,
    out: Annotated[Path | None, Option(help="Write the time series to this CSV file.")] = None,
    plot: Annotated[Path | None, Option(help="Write a plot: .png, .svg or .pdf.")] = None,
    settings: Settings = None,
    seed: Seed = 1,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Follow one run from empty, to watch congestion spread or a deadlock form."""
    import pandas as pd

    from qtools.study import _render, _timeline

    if plot:
        _render.figure_format(plot)
    require_csv(out)
    run = _open_network(source, settings, encoding).trace(duration, points=points, seed=seed)
    print(json.dumps(run.to_dict(), indent=2) if as_json else run)
    if out:
        tables = [table.add_prefix(f"{name}.") for name, table in run._tables().items()]
        write_atomically(out, pd.concat(tables, axis=1).to_csv(lineterminator="\n"))
    if plot:
        _render.save_figure(_timeline.plot_trace(run), plot)


def _open_network(source: str, settings: list[str] | None, encoding: str | None) -> "Network":
    from qtools._models.network import Network

    model = open_model(source, settings, encoding)
    if not isinstance(model, Network):
        raise InputError(f"{source}: kind = {model.kind!r}, but this command needs a 'network'.")
    return model
