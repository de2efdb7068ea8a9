"""The one fixed-point solver: damped substitution, sped up by Anderson mixing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtools._errors import ConvergenceError
from qtools._numerics.arrays import Floats

_PATIENCE = 25  # steps without a new smallest residual before an attempt is given up


class FixedPoint(NamedTuple):
    value: Floats
    iterations: int


def fixed_point(
    update: Callable[[Floats], Floats],
    start: Floats,
    *,
    what: str,
    remedy: str = "Less extreme parameters may help.",
    damping: float = 0.5,
    memory: int = 5,
    lower: float | Floats = -np.inf,
    upper: float | Floats = np.inf,
    tolerance: float = 1e-11,
    scale: float | Floats = 1.0,
    max_iterations: int = 5000,
) -> FixedPoint:
    """Solve x = update(x) within the bounds, or raise `ConvergenceError` about `what`.

    It stops when |update(x) - x| <= tolerance * max(|x|, scale) in every component. A step moves
    `damping` of the way to update(x), corrected by the last `memory` steps (0: plain damped
    substitution). When the residual stalls, it halves the damping and alternates between plain
    and corrected steps, since each converges on some maps where the other cycles.
    """
    x = np.array(start, dtype=float)
    points: list[Floats] = []
    residuals: list[Floats] = []
    mixing = memory > 0
    best, stalled, error = np.inf, 0, np.inf
    for iteration in range(1, max_iterations + 1):
        image = np.clip(update(x), lower, upper)
        residual = image - x
        size = np.maximum(np.abs(x), scale)
        error = float(np.max(np.abs(residual) / size, initial=0.0))
        if error <= tolerance:
            return FixedPoint(image, iteration)
        if not np.isfinite(error):
            raise ConvergenceError(f"{what} gave a value that is not finite. {remedy}")

        best, stalled = (error, 0) if error < best else (best, stalled + 1)
        if stalled >= _PATIENCE:
            if not mixing:
                damping = max(damping / 2, 1e-3)
            mixing = memory > 0 and not mixing
            points, residuals, best, stalled = [], [], np.inf, 0

        step = damping * residual
        if mixing:
            points, residuals = [*points[-memory:], x], [*residuals[-memory:], residual]
            if len(points) > 1:
                moves, changes = np.diff(points, axis=0).T, np.diff(residuals, axis=0).T
                weights = np.linalg.lstsq(changes / size[:, None], residual / size, rcond=1e-10)[0]
                step = step - (moves + damping * changes) @ weights
        # A corrected step may overshoot; it goes at most nine tenths of the way to a bound.
        plain = x + damping * residual
        floor = np.minimum(plain, x + 0.9 * (lower - x))
        ceiling = np.maximum(plain, x + 0.9 * (upper - x))
        x = np.clip(x + step, floor, ceiling)
    raise ConvergenceError(
        f"{what} did not converge in {max_iterations} iterations (residual {error:.1e}). {remedy}"
    )
