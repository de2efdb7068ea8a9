"""What every model's description does: validate, copy with changes, and list its features."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import Any, ClassVar, Self

from pydantic import ValidationError

from qtools._errors import InputError, unknown
from qtools._models.explain import entry_name, explain
from qtools._models.fields import Part

_MOST_NESTING = 20  # no model needs more than five levels; this stops a list that holds itself


class Description(Part):
    """An immutable, validated statement of a system. It knows nothing of how to solve it.

    `_basic` names the fields that every method of the kind takes into account, those of the
    entries of its lists included. Any other field is a *feature* as soon as it is set, and a
    method that does not list the feature refuses the model. So a new field cannot be ignored.
    """

    kind: ClassVar[str]
    _basic: ClassVar[frozenset[str]] = frozenset()

    def __init__(self, /, **fields: Any) -> None:
        fields = _plain(fields)
        kind = fields.pop("kind", self.kind)
        if kind != self.kind:
            raise InputError(f"kind = {kind!r}, but this is a {self.kind!r} model. Use load().")
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(explain(error, type(self), fields)) from None

    def to_dict(self) -> dict[str, Any]:
        """The model as a model file holds it. Fields at their defaults are left out."""
        fields = self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return {"kind": self.kind, **fields}

    def replace(self, /, **changes: Any) -> Self:
        """A validated copy with some fields changed. None restores a field's default.

        A dotted name reaches inside: `replace(**{"circuits.VC1.window": 3})`. An entry of a list
        goes by its name, by its position from 1, or by `*` for all. The order of the changes does
        not matter: the more particular one wins.
        """
        fields = self.to_dict()
        changes = _plain(changes)
        for path in sorted(changes, key=lambda path: _particularity(path, changes[path])):
            self._assign(fields, path, changes[path])
        return type(self)(**fields)

    def _assign(self, fields: dict[str, Any], path: str, value: Any) -> None:
        """Make one change of `replace` in `fields`."""
        _assign(fields, path, value, path)

    @cached_property
    def _settings(self) -> list[tuple[str, Any]]:
        """Each field that departs from its default, in the model or in a part inside it."""
        return list(_settings(self))

    def _features(self) -> dict[str, str]:
        """The features in use, each with the words for it in a refusal.

        A feature is called after its field, or `field = 'value'` where the value is a choice.
        """
        unused = self._unused()
        return {
            f"{name} = {value!r}" if isinstance(value, str) else name: _stated(name, value)
            for name, value in self._settings
            if name not in self._basic and name not in unused
        }

    def _unused(self) -> dict[str, str]:
        """The fields that are set but change nothing in this model, each with the reason."""
        return {}

    def _unused_warnings(self) -> tuple[str, ...]:
        return tuple(f"{name} has no effect: {why}." for name, why in self._unused().items())


def _settings(part: Part) -> Iterator[tuple[str, Any]]:
    defaults = _defaults(type(part))
    for name in sorted(part.model_fields_set):
        value, default = getattr(part, name), defaults[name]
        if value == default or (default is None and not value):  # an entry turns an option off
            continue
        yield name, value
        inner = value if isinstance(value, tuple) else [value]
        if inner and Part in type(inner[0]).__mro__:  # pydantic's `isinstance` is slow
            for entry in inner:
                yield from _settings(entry)


@cache
def _defaults(kind: type[Part]) -> dict[str, Any]:
    return {name: field.default for name, field in kind.model_fields.items()}


def _stated(name: str, value: Any) -> str:
    if isinstance(value, str):
        return f"{name} = {value!r}"
    return f"{name} = {value:g}" if isinstance(value, float) else name


def _particularity(path: str, value: Any) -> tuple[int, bool, int, bool, str]:
    """The order of changes: defaults, whole lists, all their entries, one entry, its name."""
    steps = path.split(".")
    renames = steps[-1] in ("name", "from", "to")
    return len(steps), renames, -steps.count("*"), isinstance(value, list | dict), path


def _plain(value: Any, depth: int = 0) -> Any:
    """`value` with its NumPy and pandas containers and scalars, and its parts, as plain Python."""
    if depth > _MOST_NESTING:
        raise InputError(f"the model is nested more than {_MOST_NESTING} deep. Flatten it.")
    if isinstance(value, Part):
        return value.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _assign(container: Any, path: str, value: Any, whole: str) -> None:
    """Set `path` in nested dicts and lists. `whole` is the path as the user gave it."""
    if isinstance(container, dict):
        key, _, rest = (path, "", "") if path in container else path.partition(".")
        if rest:
            _assign(container.setdefault(key, {}), rest, value, whole)
        elif value is None and key in container:
            del container[key]
        else:
            container[key] = value
    elif isinstance(container, list):
        for index, rest in _entries(container, path, whole):
            if rest:
                _assign(container[index], rest, value, whole)
            else:
                container[index] = value
    else:
        raise InputError(f"cannot set {whole}: {container!r} has no part {path!r}.")


def _entries(entries: list[Any], path: str, whole: str) -> list[tuple[int, str]]:
    """The entries that the start of `path` picks, each with the rest of the path."""
    head, _, rest = path.partition(".")
    if head == "*":
        return [(index, rest) for index in range(len(entries))]
    names = [entry_name(entry) or str(index + 1) for index, entry in enumerate(entries)]
    named = [name for name in names if path == name or path.startswith(f"{name}.")]
    if named:
        name = max(named, key=len)  # a name may itself hold a dot
        return [(names.index(name), path[len(name) + 1 :])]
    if head.isdecimal() and 1 <= int(head) <= len(entries):
        return [(int(head) - 1, rest)]
    raise InputError(f"cannot set {whole}: {unknown('entry', head, names)}")
