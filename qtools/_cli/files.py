"""Commands that make model files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from qtools._cli.options import Encoding, Settings, assignments, require_new_model_file, values
from qtools._errors import InputError, unknown
from qtools._files import write_atomically

commands = Typer()


@commands.command()
def example(
    name: Annotated[str | None, Argument(help="A bundled model, or a kind.")] = None,
    out: Annotated[Path | None, Option(help="A new file. Default: <name>.toml.")] = None,
) -> None:
    """Copy out a commented model file to edit. Without a name, list them."""
    import tomllib

    from qtools._formats.loading import bundled_models, load
    from qtools._formats.saving import model_format, save

    texts = {key: path.read_text(encoding="utf-8") for key, path in bundled_models().items()}
    kinds = {key: tomllib.loads(text)["kind"] for key, text in texts.items()}
    if name is None:
        for key, text in texts.items():
            print(f"{key:<22}{kinds[key]:<21}{text.splitlines()[0].lstrip('# ')}")
        return
    of_kind = [key for key, kind in kinds.items() if kind == name]
    if name not in texts and not of_kind:
        raise InputError(unknown("example", name, texts))
    # Of several examples of a kind, the shortest is the one to start from.
    chosen = name if name in texts else min(of_kind, key=lambda key: len(texts[key]))
    out = out or Path(f"{name}.toml")
    require_new_model_file(out)
    if model_format(out) == "toml":
        write_atomically(out, texts[chosen])
    else:
        save(load(chosen), out)
    print(f"Wrote {out}. Edit it, then run: qtools solve {out}")


@commands.command("import")
def import_(
    links: Annotated[
        str,
        Argument(
            help="A CSV or xlsx table of links; a GraphML, GML, node-link JSON or SNDlib file; "
            "or topohub:sndlib/abilene."
        ),
    ],
    circuits: Annotated[
        Path | None,
        Option(help="A table or a traffic matrix. Default: the graph's demands, or all pairs."),
    ] = None,
    nodes: Annotated[Path | None, Option(help="A table of the nodes' own settings.")] = None,
    duplex: Annotated[bool, Option("--duplex", help="Each link runs both ways.")] = False,
    out: Annotated[Path | None, Option(help="A new file. Default: <links>.toml.")] = None,
    settings: Settings = None,
    load: Annotated[
        float | None, Option(help="Scale the demands so that the busiest link has this load.")
    ] = None,
    geo_delays: Annotated[
        bool, Option("--geo-delays", help="Derive propagation delays from latitude and longitude.")
    ] = False,
    sample: Annotated[int | None, Option(help="Join so many random pairs, and not all.")] = None,
    seed: Annotated[int, Option(help="The sample's seed.")] = 1,
    units: Annotated[
        list[str] | None,
        Option(
            "--unit",
            metavar="NAME=UNIT",
            help="The unit of bare numbers: demand=Mbit/s, rate=Gbit/s, delay=ms.",
        ),
    ] = None,
    encoding: Encoding = None,
    decimal: Annotated[str | None, Option(help="'.' or ',', if the file leaves it open.")] = None,
) -> None:
    """Make a network's model file from tables or a graph."""
    from qtools._formats.importing import import_network
    from qtools._formats.saving import save
    from qtools._models.network import Network

    out = out or Path(f"{Path(links).stem}.toml")
    require_new_model_file(out)
    defaults = values(settings)
    fields = [name for name in Network.model_fields if name not in ("links", "circuits", "nodes")]
    for name in set(defaults).difference(fields):
        raise InputError(unknown("top-level field", name, fields))
    network = import_network(
        links,
        circuits,
        nodes,
        duplex=duplex,
        encoding=encoding,
        decimal=decimal,
        units=assignments(units),
        load=load,
        geo_delays=geo_delays,
        sample=sample,
        seed=seed,
        **defaults,
    )
    save(network, out)
    print(f"Wrote {out}: {len(network.links)} links, {len(network.circuits)} circuits.")
