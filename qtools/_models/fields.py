"""The types of a model's fields, and the base of every part of a description."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def name_text(value: Any) -> Any:
    """Numbers are names too: node 1 is "1", however a spreadsheet stored it."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value) if value == value else ""
    return value.strip() if isinstance(value, str) else value


def _printable(name: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise ValueError("has a line break or another control character. Remove it.")
    return name


def _not_tiny(value: float) -> float:
    if 0 < value < 1e-30:
        raise ValueError("is below 1e-30, the least that is allowed. Use other units.")
    return value


_NotTiny = AfterValidator(_not_tiny)
_Number = BeforeValidator(_number)

# The bounds keep squares and products of rates and times within a double.
Positive = Annotated[float, Field(gt=0, le=1e30, allow_inf_nan=False), _Number, _NotTiny]
NonNegative = Annotated[float, Field(ge=0, le=1e30, allow_inf_nan=False), _Number, _NotTiny]
Probability = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), _Number, _NotTiny]
Count = Annotated[int, Field(ge=1, le=1_000_000), _Number]
CountOrZero = Annotated[int, Field(ge=0, le=1_000_000), _Number]
Name = Annotated[
    str, Field(min_length=1, max_length=200), BeforeValidator(name_text), AfterValidator(_printable)
]


class Part(BaseModel):
    """An immutable, validated value that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, validate_by_name=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. Unlike pydantic's own, it is validated if `update` changes it."""
        if update:
            return type(self)(**{**dict(self), **update})
        return super().model_copy(deep=deep)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle of an earlier release lacks the later fields, which take their defaults."""
        stored = state["__dict__"]
        fields = {
            name: stored[name] if name in stored else field.get_default(call_default_factory=True)
            for name, field in type(self).model_fields.items()
        }
        super().__setstate__({**state, "__dict__": fields})


def require_distinct(field: str, names: Iterable[str]) -> None:
    """Raise, inside a validator, if a name appears twice in `field`."""
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{field}: {name!r} appears {count} times. Give each its own name.")
