"""python -m benchmarks.trust {accuracy,coverage,default} [FAMILY ...]: a Markdown table."""

import argparse
import pkgutil
from collections.abc import Iterable, Iterator
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd

from benchmarks import trust
from benchmarks.tables import print_table
from benchmarks.trust import values
from benchmarks.trust._default import default
from benchmarks.trust._wide import DRAWS


def accuracy(family: ModuleType, count: int | None) -> Iterator[dict[str, object]]:
    """Each approximation's errors over seeded random models, by regime."""
    streams = np.random.default_rng(2026).spawn(count or family.TRIALS)
    errors = pd.DataFrame([error for rng in streams for error in family.trial(rng)])
    if errors.empty:
        return
    for key, group in errors.groupby(["kind", "method", "metric", "regime", "against"]):
        size, silent = group["relative"].abs(), ~group["warned"]
        yield {
            **dict(zip(["Kind", "Method", "Metric", "Regime", "Against"], key, strict=True)),
            "Models": len(group),
            "Median": f"{size.median():.1%}",
            "95th": f"{size.quantile(0.95):.1%}",
            "Worst": f"{group['relative'][size.idxmax()]:+.1%}",
            "Warned": f"{group['warned'].mean():.0%}",
            "Worst unwarned": f"{size[silent].max():.1%}" if silent.any() else "",
        }


def coverage(family: ModuleType, count: int | None) -> Iterator[dict[str, object]]:
    """How often the 95% intervals hold the exact answer, over `count` seeds."""
    for case in family.COVERAGE:
        exact = case.model.solve(case.method) if isinstance(case.method, str) else case.method
        runs = [
            case.model.solve(
                "simulation", seed=seed, precision=case.precision, metrics=case.watched
            )
            for seed in range(count or 200)
        ]
        covered = {
            metric: np.mean(
                [
                    abs(values(run, metric) - values(exact, metric)) <= values(run, f"{metric}_ci")
                    for run in runs
                ]
            )
            for metric in case.metrics
        }
        yield {
            "Kind": case.model.kind,
            "Case": case.name,
            "Precision": f"{case.precision:.0%}",
            "Seeds": len(runs),
            "Covered": ", ".join(f"`{metric}` {share:.1%}" for metric, share in covered.items()),
        }


def main() -> None:
    known = [m.name for m in pkgutil.iter_modules(trust.__path__) if not m.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["accuracy", "coverage", "default"])
    parser.add_argument(
        "families", nargs="*", help=f"of {' '.join(known)}; or, for default, of {' '.join(DRAWS)}"
    )
    parser.add_argument("--count", type=int, help="models, or seeds")
    parser.add_argument("--seed", type=int, default=2026, help="of the models, for default")
    arguments = parser.parse_args()
    if arguments.measure == "default":
        count, kinds = arguments.count or 100, arguments.families or DRAWS
        print_table(row for kind in kinds for row in default(kind, count, arguments.seed))
        return
    measure = accuracy if arguments.measure == "accuracy" else coverage
    families: Iterable[str] = arguments.families or known
    modules = [import_module(f"{trust.__name__}.{name}") for name in families]
    print_table(row for module in modules for row in measure(module, arguments.count))


if __name__ == "__main__":
    main()
