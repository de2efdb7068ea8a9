"""python -m benchmarks.speed [BENCHMARK ...]: a Markdown table for each."""

import argparse
import os
from importlib import import_module

from benchmarks.tables import print_table

BENCHMARKS = ["solvers", "tandem", "ns3", "cores", "startup", "jobs", "scaling"]
BENCHMARKS += ["finite_buffer", "rare_loss", "report"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmarks", nargs="*", help=f"default: {' '.join(BENCHMARKS)}")
    chosen = parser.parse_args().benchmarks or BENCHMARKS
    if unknown := set(chosen).difference(BENCHMARKS):
        parser.error(f"unknown benchmark {unknown.pop()!r}. Valid: {', '.join(BENCHMARKS)}.")
    os.environ.update(OPENBLAS_NUM_THREADS="1", LINE_SOLVER_LANG="python")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the baselines have their bytecode too
    for name in chosen:
        module = import_module(f"benchmarks.speed.{name}")
        print(f"\n{module.__doc__}\n")
        print_table(module.measure())


if __name__ == "__main__":
    main()
