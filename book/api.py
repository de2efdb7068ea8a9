"""The API reference: every public name, sorted into pages for Sphinx's autodoc."""

import pkgutil
from collections.abc import Iterable

import qtools
from qtools import study

_OPENINGS = {
    "Functions": "These load, save and sweep models of every kind.",
    "Models": "A model is an immutable, validated value. Every kind has the methods of `Model`. "
    "The :doc:`manual </docs/models>` explains each field, with its unit.",
    "Results": "These are what a model's methods return.",
    "Errors": "The message of each gives the cause and a remedy.",
}


def api_pages() -> dict[str, str]:
    """The pages' texts, by their places in the book."""
    groups: dict[str, list[str]] = {title: [] for title in _OPENINGS}
    for name in sorted(dir(qtools), key=lambda name: (name != "Model", name)):
        value = getattr(qtools, name)
        groups[_group(value)].append(_entry(f"qtools.{name}", value))
    pages = {
        f"api/{title.lower()}.rst": _page(title, _OPENINGS[title], entries)
        for title, entries in groups.items()
    }
    pages["api/study.rst"] = _page(
        "Plots and exhibits",
        "`qtools.study` holds what notebooks call to plot, tabulate and compare.",
        (_entry(f"qtools.study.{name}", getattr(study, name)) for name in study.__all__),
    )
    shared = [module.name for module in pkgutil.iter_modules(study.__path__)]
    pages["api/set-ups.rst"] = _page(
        "The studies' set-ups",
        "These submodules hold what the notebooks of one study share.",
        (
            f"{name}\n{'-' * len(name)}\n\n.. automodule:: qtools.study.{name}\n   :members:"
            for name in shared
            if not name.startswith("_")
        ),
    )
    listing = "\n   ".join([".. toctree::", ":maxdepth: 1", "", *(f"/{page}" for page in pages)])
    opening = (
        "These pages are made from the docstrings. The names on them are public, and keep working "
        "from one release to the next. A module whose name starts with an underscore is private."
    )
    return {"api/index.rst": _page("API reference", opening, [listing]), **pages}


def _group(value: object) -> str:
    if not isinstance(value, type):
        return "Functions"
    if issubclass(value, qtools.Model):
        return "Models"
    return "Errors" if issubclass(value, Exception) else "Results"


def _entry(name: str, value: object) -> str:
    if isinstance(value, type):
        options = ":members:\n   :exclude-members: model_config, model_post_init"
        if value is qtools.Model:  # its private bases hold `replace`
            options += "\n   :inherited-members: BaseModel"
        return f".. autoclass:: {name}\n   {options}"
    if callable(value):
        return f".. autofunction:: {name}"
    return f".. py:data:: {name}\n   :value: {value!r}"


def _page(title: str, opening: str, entries: Iterable[str]) -> str:
    return "\n\n".join([f"{title}\n{'=' * len(title)}", opening, *entries]) + "\n"
