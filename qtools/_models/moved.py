"""Let pickles of the first release open: they name each class by its private module of then."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any


def forward(**homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that finds each class in its home, a module of `qtools._models`."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(name)
        return getattr(import_module(f"qtools._models.{homes[name]}"), name)

    return find


def stand_in(module: str, **homes: str) -> None:
    """Answer for `module`, of `qtools._models`, which no longer exists."""
    name = f"qtools._models.{module}"
    sys.modules[name] = ModuleType(name)
    vars(sys.modules[name]).update(__getattr__=forward(**homes), __path__=[])
