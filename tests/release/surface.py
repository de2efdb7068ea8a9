"""Describe the public surface of the qtools that is importable, by public names only.

Run in a checkout of a release, this writes what the tests hold every later version to:

    PYTHONPATH=. python path/to/surface.py path/to/tests/release/<version>
"""

import dataclasses
import inspect
import json
import pickle
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
import typing
from functools import cache
from importlib import import_module
from pathlib import Path

import pydantic
import typer

import qtools as qt
import qtools.study

GUIDES = ("start_here", "explorer", "your_network")
REQUIRED = "required"
DESCRIBED_BY_NAME = {
    *("Admission", "BridgeRing", "BufferSharing", "DynamicControl", "HomogeneousNetwork"),
    *("Model", "Network", "PermitNetwork", "PollingRing", "ProductForm", "ReservedPriority"),
    *("Result", "TwoLayerLan", "TwoRings", "WindowCircuit"),
}


def surface():
    """Each public thing by the path that reaches it. `f()` stands for what `f` returns."""
    submodules = [m.name for m in pkgutil.iter_modules(qtools.study.__path__) if m.name[0] != "_"]
    found = {}
    for module in ["qtools", "qtools.study", *(f"qtools.study.{name}" for name in submodules)]:
        for name in import_module(module).__all__:
            found |= _describe(f"{module}.{name}", getattr(import_module(module), name), ())
    return found | _commands() | _notebooks()


def losses(pinned, present):
    """What a program written against `pinned` would miss in `present`."""
    for path, old in pinned.items():
        if path not in present:
            yield f"{path} is gone"
            continue
        new = present[path]
        for key in ("bases", "methods", "flags", "choices", "parameters"):
            # No list of choices means that any value is taken.
            if key != "choices" or key in new:
                lost = [item for item in old.get(key, ()) if item not in new.get(key, ())]
                yield from (f"{path} lost {item!r} from its {key}" for item in lost)
        for key in ("positional", "items"):
            before, now = old.get(key, []), new.get(key, [])
            if now[: len(before)] != before or (key == "items" and before and now != before):
                yield f"{path} had the {key} {before}, and now has {now}"
        if "kind" in old and old["kind"] != new.get("kind"):
            yield f"{path} changed its kind"
        if "arguments" in old:
            yield from _lost_arguments(path, old["arguments"], new.get("arguments", {}))


def _lost_arguments(path, old, new):
    for name, default in old.items():
        if name not in new and (name[0] == "*" or "**" not in new):
            yield f"{path} no longer takes {name}"
        elif default != REQUIRED and new.get(name) == REQUIRED:
            yield f"{path} now requires {name}"
    for name, default in new.items():
        if default == REQUIRED and name not in old:
            yield f"{path} now requires {name}"


def _describe(path, thing, within):
    if inspect.isclass(thing):
        return _class(path, thing, within)
    if not inspect.isroutine(thing):
        return {path: {}}
    found = {path: _signature(thing)}
    return found | _returned(f"{path}()", thing, within)


def _returned(path, function, within):
    """The classes that users are handed count, wherever they live and whatever their names."""
    names = re.findall(r"\w+", str(getattr(function, "__annotations__", {}).get("return", "")))
    for name in names:
        if name not in DESCRIBED_BY_NAME and (homes := _classes().get(name)):
            nearest = max(homes, key=lambda c: _shared(c.__module__, function.__module__))
            if nearest not in within:
                return _class(path, nearest, within, built_by_users=False)
    return {}


def _shared(first, second):
    return sum(a == b for a, b in zip(first.split("."), second.split("."), strict=False))


@cache
def _classes():
    classes = {}
    for module in pkgutil.walk_packages(qt.__path__, "qtools."):
        if not module.name.startswith(("qtools.__main__", "qtools._collection", "qtools._cli")):
            for name, value in vars(import_module(module.name)).items():
                if inspect.isclass(value) and value.__module__ == module.name:
                    classes.setdefault(name, []).append(value)
    return classes


def _class(path, cls, within, built_by_users=True):
    within = (*within, cls)
    entry = {}
    found = {path: entry}
    if built_by_users:
        public = [b for b in cls.__mro__[1:] if b.__module__ == "builtins" or _is_exported(b)]
        entry["bases"] = [base.__name__ for base in public]
    if issubclass(cls, pydantic.BaseModel):
        found |= _fields(path, cls, entry)
    elif built_by_users and not issubclass(cls, Exception):
        entry |= _signature(cls)
    if issubclass(cls, tuple):
        entry["items"] = list(cls._fields)
    if issubclass(cls, qt.Model) and hasattr(cls, "kind"):
        entry |= {"kind": cls.kind, "methods": list(cls.methods)}
    ours = [base for base in cls.__mro__ if base.__module__.startswith("qtools")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in sorted(names):
        if not name.startswith(("_", "model_")):
            member = getattr(cls, name, None)
            found |= _describe(f"{path}.{name}", member, within)
            if getter := getattr(member, "fget", None) or getattr(member, "func", None):
                found |= _returned(f"{path}.{name}", getter, within)
    return found


def _is_exported(cls):
    return cls.__name__ in qt.__all__


def _fields(path, cls, entry):
    """A model's fields as attributes and as keys of a model file, down through its parts."""
    cls.model_rebuild()
    fields = cls.model_fields
    entry["arguments"] = {
        field.alias or name: REQUIRED if field.is_required() else "optional"
        for name, field in fields.items()
    }
    found = {}
    for name, field in fields.items():
        inner = found[f"{path}.{name}"] = {}
        leaves = list(_leaves(field.annotation))
        if choices := [leaf for leaf in leaves if isinstance(leaf, str)]:
            inner |= {} if str in leaves else {"choices": choices}
        for leaf in leaves:
            if inspect.isclass(leaf) and issubclass(leaf, pydantic.BaseModel):
                found |= _fields(f"{path}.{name}", leaf, inner)
    return found


def _leaves(annotation):
    annotation = getattr(annotation, "__value__", annotation)
    parts = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Annotated:
        parts = parts[:1]
    if not parts:
        yield annotation
    for part in parts:
        yield from _leaves(part)


def _signature(function):
    positional, arguments = [], {}
    for index, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if argument.kind is argument.VAR_POSITIONAL:
            arguments["*"] = "optional"
        elif argument.kind is argument.VAR_KEYWORD:
            arguments["**"] = "optional"
        elif name != "self":
            if argument.kind is argument.POSITIONAL_ONLY:
                name = f"#{index}"
            if argument.kind is not argument.KEYWORD_ONLY:
                positional.append(name)
            arguments[name] = REQUIRED if argument.default is argument.empty else "optional"
    return {"positional": positional, "arguments": arguments}


def _commands():
    from qtools._cli import app

    group = typer.main.get_command(app)
    found = {}
    for name, command in {"": group, **group.commands}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        places = [p for p in command.params if p.param_type_name == "argument"]
        named = {f"#{i}": p for i, p in enumerate(places, start=1)} | {
            flag: p for p in options if p.required for flag in p.opts[:1]
        }
        found[f"command qtools {name}".strip()] = {
            "flags": [flag for p in options for flag in (*p.opts, *p.secondary_opts)],
            "arguments": {k: REQUIRED if p.required else "optional" for k, p in named.items()},
        }
    return found


def _notebooks():
    listed = [
        *json.loads(_qtools("list", "--json")),
        *json.loads(_qtools("list", *GUIDES, "--json")),
    ]
    return {f"notebook {e['id']}": {"parameters": list(e["parameters"])} for e in listed}


def _qtools(*arguments):
    command = [sys.executable, "-m", "qtools", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def pin(folder):
    """Write the surface, and a sample of every kind of file that users store."""
    folder.mkdir()
    lines = [f" {json.dumps(path)}: {json.dumps(entry)}" for path, entry in surface().items()]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for kind in ("models", "results", "run"):
        (folder / kind).mkdir()
    for path in sorted(Path(qt.__file__).parents[1].glob("data/models/*.toml")):
        model = qt.load(path.stem)
        qt.save(model, folder / "models" / f"{path.stem}.toml")
        qt.save(model, folder / "models" / f"{path.stem}.json")
        (folder / "models" / f"{path.stem}.pickle").write_bytes(pickle.dumps(model))
        if not any(folder.glob(f"results/{model.kind}.*")):
            result = model.solve()
            stored = {"model": path.stem, "result": result.to_dict()}
            (folder / "results" / f"{model.kind}.json").write_text(json.dumps(stored) + "\n")
            (folder / "results" / f"{model.kind}.pickle").write_bytes(pickle.dumps(result))
    with tempfile.TemporaryDirectory() as scratch:
        _qtools("run", "boxma-table-1", "--out", scratch)
        for path in [*Path(scratch).glob("boxma-*"), Path(scratch, "manifest.json")]:
            shutil.copy(path, folder / "run")


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
