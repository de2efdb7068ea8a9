"""A kind's methods as a table, and the one loop that chooses among them.

A method is a row: its solver, the features that it supports, and its cautions. Whatever a row does
not list is refused, and the remedy names the rows that do list it.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qtools._errors import (
    ConvergenceError,
    InputError,
    QtoolsError,
    TooLargeError,
    UnsupportedError,
    unknown,
)
from qtools._models.description import Description
from qtools._models.result import Result
from qtools._numerics.replications import TRUSTED_ERROR, Plan

D = TypeVar("D", bound=Description)
T = TypeVar("T")

SIMULATION = "simulation"
# A simulation that nobody asked for stops here: about three seconds on one core. The limit is in
# events, not in seconds, so that every call gives the same result.
BRIEF_EVENTS = 30_000_000
_OF_THE_METHOD = (TooLargeError, UnsupportedError, ConvergenceError)  # another may do better


@dataclass(frozen=True)
class Caution(Generic[D]):
    """A condition on a model and its result: `check` returns the message, or None if all is well.

    If it `doubts`, a main metric may be over 5% out, and `solve()` looks for a better method. The
    message then ends before the remedy, which is added from the table.
    """

    check: Callable[[D, Result], str | None]
    doubts: bool = True


@dataclass(frozen=True)
class Method(Generic[D]):
    """One way to solve a kind. `run` imports its solver when called, to keep start-up short.

    A method that `reproduces` a paper's flawed reading is never recommended.
    """

    name: str
    run: Callable[[D, Plan], Result]
    supports: Collection[str] = ()
    cautions: Sequence[Caution[D]] = ()
    reproduces: bool = False


class Choice(NamedTuple, Generic[T]):
    """An `answer`, why each other method was `passed_over`, and the `doubted` answers before it."""

    answer: T
    passed_over: dict[str, str]
    doubted: list[T]


@dataclass(frozen=True)
class Methods(Generic[D]):
    """The methods of one kind.

    `order` gives those that `solve()` tries on a model, cheapest first. `main` names the measures
    that its promise of 5% is about. `combinations` gives the features that no single field shows,
    in the form of `Description._features`. `is_time` says whether a measure is in seconds.
    """

    rows: Sequence[Method[D]]
    order: Callable[[D], Sequence[str]]
    main: Sequence[str] = ()
    combinations: Callable[[D], Mapping[str, str]] = lambda description: {}
    is_time: Callable[[str], bool] = lambda measure: False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(row.name for row in self.rows)

    def solve(self, description: D, name: str | None = None, plan: Plan = Plan()) -> Result:  # noqa: B008
        """Solve by the method `name`, or else by the first in order that raises no doubt."""
        if name is None:
            return self._solve_best(description, plan, self.order(description))
        return self.apply(description, name, lambda row: self._run(description, row, plan))

    def analyse(self, description: D) -> Result:
        """The best answer that takes no simulation, for searches and sliders."""
        analyses = [name for name in self.order(description) if name != SIMULATION]
        return self._solve_best(description, Plan(), analyses)

    def apply(self, description: D, name: str, attempt: Callable[[Method[D]], T]) -> T:
        """Call `attempt` with the row `name`. A refusal ends with the methods that may serve."""
        if not isinstance(name, str) or name not in self.names:
            raise InputError(unknown(f"{description.kind} method", name, self.names))
        try:
            return attempt(self._supporting(name, self.features(description)))
        except _OF_THE_METHOD as error:
            others = self._able(description, [other for other in self.names if other != name])
            verb = "Use" if isinstance(error, UnsupportedError) else "Try"  # size is not declared
            remedy = f"{verb} method {_either(others)}." if others else "No other method takes it."
            raise type(error)(f"{error} {remedy}") from None

    def choose(
        self,
        description: D,
        attempt: Callable[[Method[D]], T],
        doubts: Callable[[T], Sequence[str]] = lambda answer: (),
        names: Iterable[str] | None = None,
    ) -> Choice[T]:
        """The first answer without `doubts`, trying the rows in order; or else the first answer.

        A method is passed over if it lacks a feature, is too dear or does not converge. Any other
        error is about the model, and is raised unless an earlier method has answered.
        """
        features = self.features(description)
        passed_over: dict[str, str] = {}
        answers: dict[str, T] = {}
        errors: list[QtoolsError] = []
        for name in self.order(description) if names is None else names:
            try:
                answer = attempt(self._supporting(name, features))
            except QtoolsError as error:
                of_method = isinstance(error, _OF_THE_METHOD)
                if isinstance(error, InputError) or not (of_method or answers):
                    raise
                passed_over[name] = str(error)
                errors.append(error)
                continue
            if not doubts(answer):
                return Choice(answer, passed_over, [*answers.values()])
            answers[name], passed_over[name] = answer, " ".join(doubts(answer))
        for name, answer in answers.items():
            del passed_over[name]
            return Choice(answer, passed_over, [])
        tried = [error for error in errors if not isinstance(error, UnsupportedError)]
        raise type((tried or errors)[-1])(
            "\n".join(["no method solves this model.", *_reasons(passed_over, "By")])
        )

    def features(self, description: D) -> dict[str, str]:
        """Each feature that the model uses, with the words for it."""
        return {**description._features(), **self.combinations(description)}

    def _supporting(self, name: str, features: Mapping[str, str]) -> Method[D]:
        row = self.rows[self.names.index(name)]
        if lacking := [words for key, words in features.items() if key not in row.supports]:
            raise UnsupportedError(f"method {name!r} cannot solve {', or '.join(lacking)}.")
        return row

    def _able(self, description: D, names: Collection[str]) -> list[str]:
        """Those of `names` that support all the model's features, and are fit to recommend."""
        features = self.features(description)
        return [
            row.name
            for row in self.rows
            if row.name in names and not row.reproduces and features.keys() <= set(row.supports)
        ]

    def _run(self, description: D, row: Method[D], plan: Plan, remedy: bool = True) -> Result:
        """The row's result, with its cautions and the options that had no effect as warnings."""
        result = row.run(description, plan)
        result._in_seconds = tuple(filter(self.is_time, result._measures()))
        warnings = []
        for caution in sorted(row.cautions, key=lambda caution: caution.doubts):
            if not (caution.doubts and result.exact) and (
                message := caution.check(description, result)
            ):
                warnings.append(message)
                result._doubts += (message,) * caution.doubts
        if remedy and warnings and result._doubts and row.name != SIMULATION:
            simulate = "Use method 'simulation', or" * len(self._able(description, [SIMULATION]))
            warnings[-1] += f" {simulate or 'For a better answer,'} let solve() choose the method."
        result.warnings = (*result.warnings, *warnings, *description._unused_warnings())
        return result

    def _solve_best(self, description: D, plan: Plan, names: Sequence[str]) -> Result:
        answered = False

        def attempt(row: Method[D]) -> Result:
            nonlocal answered
            if row.name == SIMULATION:
                return self._simulate_briefly(description, row, plan, last_resort=not answered)
            result = self._run(description, row, plan, remedy=False)
            answered = True
            return result

        result, passed_over, doubted = self.choose(description, attempt, lambda r: r._doubts, names)
        notes = _reasons(passed_over, "Did not use")
        for other in doubted:
            if borrowed := result._complete_from(other):
                notes.append(f"Only {other.method!r} gives {', '.join(borrowed)}, so it was used.")
        if result.method == SIMULATION:
            notes += self._wide_intervals(result)
        result.warnings = (*notes, *result.warnings)
        return result

    def _simulate_briefly(
        self, description: D, row: Method[D], plan: Plan, last_resort: bool
    ) -> Result:
        """Simulate for a few seconds; go on only if that is too short and nothing else answers."""
        if plan.max_events != Plan.max_events or plan.extensible:  # the caller has said how long
            return self._run(description, row, plan)
        try:
            result = self._run(description, row, replace(plan, max_events=BRIEF_EVENTS))
            if not (result._doubts and last_resort):
                return result
        except QtoolsError:
            if not last_resort:
                raise
        return self._run(description, row, plan)

    def _wide_intervals(self, result: Result) -> list[str]:
        measures = result._measures()
        wide = [
            name
            for name in self.main
            if f"{name}_ci" in measures
            and np.any(measures[f"{name}_ci"] > TRUSTED_ERROR * np.abs(measures[name]))
        ]
        if not wide or result._doubts:
            return []
        result._doubts = (f"Some values of {', '.join(wide)} are not known to 5%: see their _ci.",)
        return [*result._doubts]


def _reasons(passed_over: Mapping[str, str], opening: str) -> list[str]:
    """One sentence for each reason, with the methods that it rules out."""
    methods: dict[str, list[str]] = {}
    for name, reason in passed_over.items():
        methods.setdefault(reason.replace(f"method {name!r}", "it", 1), []).append(name)
    return [f"{opening} {_either(names)}: {reason}" for reason, names in methods.items()]


def _either(names: Sequence[str]) -> str:
    *others, last = map(repr, names)
    return f"{', '.join(others)} or {last}" if others else last
