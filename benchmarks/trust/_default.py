"""How often `solve()`, with no method, is within 5% when it does not warn.

An answer's error is that of its worst main metric, in its worst row. The yardstick is a simulation
on another seed, and counts only if it knows every such value to 3%.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

import qtools as qt
from benchmarks.trust._wide import DRAWS

_YARDSTICK = 0.03
_YARDSTICK_EVENTS = 30_000_000
_LEAST_LOSS = 1e-9  # the promise does not cover a rarer loss
_SIMULATIONS_RUN = 6  # of each kind; the rest of the answers that simulate are only counted


def default(kind: str, count: int, seed: int) -> Iterator[dict[str, object]]:
    """One row, for `count` random models of `kind`."""
    tally: Counter[str] = Counter()
    errors: dict[str, list[float]] = {"analysed": [], "simulated": []}
    for rng in np.random.default_rng(seed).spawn(count):
        model = DRAWS[kind](rng)
        try:
            answer = model._table.analyse(model)
        except qt.UnstableError:
            continue
        except (qt.TooLargeError, qt.UnsupportedError, qt.ConvergenceError):
            answer = None
        way = "simulated" if answer is None or answer._doubts else "analysed"
        tally[way] += 1
        if answer is None or answer._doubts:
            if tally[way] > _SIMULATIONS_RUN:
                continue
            answer = model.solve()
        if answer._doubts:
            tally["warned"] += 1
        elif answer.exact:
            tally["exact"] += 1
        elif (error := _error(model, answer)) is not None:
            errors[way].append(error)

    models = tally["analysed"] + tally["simulated"]
    run = min(tally["simulated"], _SIMULATIONS_RUN)
    yield {
        "Kind": kind,
        "Models": models,
        "Exact": tally["exact"],
        "Approximated": tally["analysed"] - tally["exact"],
        "Within 5%": _within(errors["analysed"]),
        "Simulated": f"{tally['simulated'] / models:.0%}",
        "Of those, warned": f"{tally['warned']} of {run}",
        "Others within 5%": _within(errors["simulated"]),
    }


def _error(model: qt.Model, answer: qt.Result) -> float | None:
    """The largest relative error, or None if the yardstick is too rough or deadlocks."""
    found = answer._measures()
    judged = {
        name: np.asarray(found[name]) > (_LEAST_LOSS if name.endswith("loss") else 0)
        for name in model._table.main
        if name in found
    }
    metrics = [name for name, rows in judged.items() if rows.any()]
    try:
        true = model.solve(
            "simulation", seed=2, precision=0.015, max_events=_YARDSTICK_EVENTS, metrics=metrics
        )._measures()
    except (qt.ConvergenceError, qt.DeadlockError):
        return None
    values, truths, widths = (
        np.concatenate([np.asarray(side[name + suffix])[judged[name]] for name in metrics])
        for side, suffix in [(found, ""), (true, ""), (true, "_ci")]
    )
    if not (widths < _YARDSTICK * truths).all():
        return None
    return float(np.abs(values / truths - 1).max())


def _within(errors: list[float]) -> str:
    if not errors:
        return ""
    return f"{sum(error <= 0.05 for error in errors)} of {len(errors)}, worst {max(errors):.1%}"
