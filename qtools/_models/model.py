"""The shape that every model has: a description that can be solved."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

from qtools._errors import InputError, TooLargeError, UnsupportedError, unknown
from qtools._models.arguments import checked_plan
from qtools._models.description import Description
from qtools._models.method import Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, Simulator, replicate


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
        max_events: float = Plan.max_events,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Solve by `method`, or by the cheapest one that is within 5% on this model.

        The other arguments apply to "simulation". It runs until the 95% intervals of its main
        measures are within `precision` (relative), or warns after `max_events`. Its replications
        share `workers` cores (default: all), or the dask cluster at the address `scheduler`;
        neither changes the result.
        """
        plan = checked_plan(seed, precision, max_events, workers, scheduler)
        if hasattr(self, "_table"):
            return self._table.solve(self, method, plan)
        if method is None:
            return self._solve_best(plan)
        if method not in self.methods:
            raise InputError(unknown(f"{self.kind} method", method, self.methods))
        return self._simulate(plan) if method == "simulation" else self._analyse(method)

    def _solve_best(self, plan: Plan) -> Result:
        *better, last = self._preferred_methods()
        skipped = []
        for method in [*better, last]:
            try:
                result = self._simulate(plan) if method == "simulation" else self._analyse(method)
                break
            except (TooLargeError, UnsupportedError) as error:
                if method == last:
                    raise
                skipped.append(f"Did not use {method!r}: {error}")
        result.warnings = (*skipped, *result.warnings)
        return result

    def _preferred_methods(self) -> Sequence[str]:
        """What `solve()` tries, best first. It moves on when one is too large or unsupported."""
        return self.methods[:1]

    def _analyse(self, method: str) -> Result:
        raise NotImplementedError

    def _simulate(self, plan: Plan) -> Result:
        raise NotImplementedError

    def _simulated(
        self,
        simulator: Simulator,
        plan: Plan,
        *,
        rows: Mapping[str, Sequence[str]] | None = None,
        warnings: Iterable[str] = (),
        signed: Iterable[str] = (),
    ) -> Result:
        """Run `simulator`, and give each of its measures with its interval."""
        return simulated_result(self.kind, replicate(simulator, plan), plan, rows, warnings, signed)
