"""The shape that every model has: a description that can be solved."""

from collections.abc import Sequence
from typing import Any, ClassVar

from qtools._models.arguments import checked_plan
from qtools._models.description import Description
from qtools._models.method import Methods
from qtools._models.result import Result
from qtools._numerics.replications import Plan


class Model(Description):
    """An immutable, validated description of a system, which any of its `methods` solves."""

    methods: ClassVar[tuple[str, ...]]
    _table: ClassVar[Methods[Any]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "_table" in vars(cls):
            cls.methods = cls._table.names

    def solve(
        self,
        method: str | None = None,
        *,
        seed: int = Plan.seed,
        precision: float = Plan.precision,
        max_events: float | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        metrics: Sequence[str] = (),
    ) -> Result:
        """Solve by `method`, or by the cheapest one that is within 5% on this model.

        The other arguments apply to "simulation". It runs until the 95% intervals of its main
        measures are within `precision` (relative), or warns after `max_events` (default: 2e8). Its
        replications share `workers` cores (default: all), or the dask cluster at the address
        `scheduler`; neither changes the result. `metrics` names other measures that must reach the
        precision, such as "circuits.loss". A rare loss is then sought by splitting, and without
        `max_events` the run takes up to 4e9 events if those are likely to be enough.
        """
        plan = checked_plan(seed, precision, max_events, workers, scheduler, metrics)
        return self._table.solve(self, method, plan)
