"""Check the arguments of a model's methods."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from qtools._errors import InputError
from qtools._models.units import Dimension, parse_quantity
from qtools._numerics.replications import Plan

_LEAST_EVENTS = 10_000  # 500 for each replication


def checked_plan(
    seed: int,
    precision: float,
    max_events: float | None,
    workers: int | None,
    scheduler: str | None,
    metrics: Sequence[str] = (),
) -> Plan:
    """The simulation settings as a `Plan`, or an `InputError` that names the bad one."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed = {seed!r}: should be a whole number, 0 or more.")
    if not isinstance(precision, Real) or not 0 < precision < 1:
        raise InputError(f"precision = {precision!r}: should be between 0 and 1, such as 0.01.")
    names = tuple(metrics) if isinstance(metrics, list | tuple) else (metrics,)
    if not all(isinstance(name, str) and not name.startswith("_") for name in names):
        raise InputError(f"metrics = {metrics!r}: should list names, such as ['circuits.loss'].")
    extensible = max_events is None and bool(names)
    if max_events is None:
        max_events = Plan.max_events
    if not isinstance(max_events, Real) or not _LEAST_EVENTS <= max_events <= 1e15:
        raise InputError(f"max_events = {max_events!r}: should be from {_LEAST_EVENTS:,} to 1e15.")
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers = {workers!r}: should be a whole number, 1 or more.")
    return Plan(int(seed), float(precision), int(max_events), workers, scheduler, names, extensible)


def positive(name: str, value: Any, dimension: Dimension = "none") -> float:
    """`value` as a float, or an `InputError` about the argument `name`.

    An argument that has a `dimension` may be written with a unit.
    """
    if isinstance(value, str) and dimension != "none":
        try:
            quantity = parse_quantity(value)
        except ValueError as error:
            raise InputError(f"{name} = {value!r}: {error}") from None
        if quantity.dimension not in (dimension, "none"):
            raise InputError(f"{name} = {value!r}: is in {quantity.dimension}, not {dimension}.")
        value = quantity.value
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1e30:
        raise InputError(f"{name} = {value!r}: should be a number above 0, and at most 1e30.")
    return float(value)
