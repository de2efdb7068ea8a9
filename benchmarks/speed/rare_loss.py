"""A bridge loss near one in a million, to 10%, on two cores. The target is under a minute."""

import time
from collections.abc import Iterator
from functools import partial

import qtools as qt
from benchmarks.speed.timing import duration, require, timed


def measure() -> Iterator[dict[str, object]]:
    ring, rings = qt.load("bridge_ring"), qt.load("two_rings")
    ring.solve("simulation", max_events=1e5)  # compiles
    cases = {
        "One ring, 16 buffers": ring.replace(bridge_buffer=16),
        "One ring, a quiet bridge": ring.replace(bridge_rate=0.045),
        "Two rings, little traffic between them": rings.replace(external_fraction=0.18),
        "Two rings, quiet terminals": rings.replace(terminal_rates=0.035),
        "Two rings, 7 buffers for 8 terminals": rings.replace(terminal_rates=0.06, bridge_buffer=7),
    }
    settings = {"precision": 0.1, "metrics": ["bridge_loss"], "workers": 2}
    for name, model in cases.items():
        simulate = partial(model.solve, "simulation", **settings)
        seconds, result = timed(simulate, clock=time.perf_counter)
        loss, width = result.summary["bridge_loss"], result.summary["bridge_loss_ci"]
        exact = model.solve("exact").summary["bridge_loss"] if "exact" in model.methods else None
        require(width <= 0.1 * loss, f"{name} stopped short of its precision")
        require(exact is None or abs(loss - exact) < 2 * width, name)
        yield {
            "Model": name,
            "Simulated loss": f"{loss:.3g} ± {width / loss:.0%}",
            "Exact": f"{exact:.3g}" if exact else "",
            "Events": f"{result.details['events']:,}",
            "Time": duration(seconds),
        }
