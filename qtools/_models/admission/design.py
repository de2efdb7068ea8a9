"""The load and the window that give the most power: throughput over total delay (section 5.3)."""

from collections.abc import Callable
from functools import cache
from numbers import Real

from scipy.optimize import minimize_scalar

from qtools._errors import InputError, TooLargeError, UnstableError, UnsupportedError, unknown
from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.layout import carries_load, saturation_rate
from qtools._models.admission.methods import METHODS
from qtools._models.method import SIMULATION

_LONGEST_WINDOW = 100_000  # ends the search at a load so near capacity that no window will do
_FLAT = 1e-9  # a relative gain in power below this is no gain


def best_load(model: AdmissionDescription, method: str) -> float:
    """The arrival rate at which the power of a wait model peaks."""
    if model.when_blocked == "loss":
        raise UnsupportedError(
            "when_blocked = 'loss': with a short window the power rises with the load without a "
            "peak. Set when_blocked = 'wait', or sweep arrival_rate."
        )
    if method == SIMULATION:
        raise UnsupportedError(
            "method 'simulation' is too noisy to locate the flat peak of the power. Use method "
            "'exact' or 'thesis', or sweep arrival_rate."
        )
    saturation = saturation_rate(model)

    def loss(share: float) -> float:
        return -METHODS.solve(model.replace(arrival_rate=share * saturation), method).summary[
            "power"
        ]

    peak = minimize_scalar(loss, bounds=(0.3, 0.999), options={"xatol": 1e-5})
    return float(peak.x * saturation)


def best_window(
    model: AdmissionDescription, method: str, shortfall: float, at_best_load: bool
) -> int:
    """The smallest window whose power is within `shortfall` of the best that a window can give."""
    if method not in METHODS.names:
        raise InputError(unknown(f"{model.kind} method", method, METHODS.names))
    if not isinstance(shortfall, Real) or not 0 <= shortfall < 1:
        raise InputError(f"shortfall = {shortfall!r}: should be from 0 to below 1, such as 0.01.")

    @cache
    def power(window: int) -> float:
        trial = model.replace(window=window)
        if at_best_load:
            trial = trial.replace(arrival_rate=best_load(trial, method))
        return METHODS.solve(trial, method).summary["power"]

    least = 1 if at_best_load else _least_stable_window(model)
    if model.when_blocked == "loss" or method == "thesis":
        if method == SIMULATION:
            raise UnsupportedError(
                "method 'simulation' is too noisy to locate the flat peak of the loss model's "
                "power. Use method 'exact'."
            )
        peak = _first(lambda window: power(window + 1) <= power(window) * (1 + _FLAT), least)
        target = (1 - shortfall) * power(peak)
        return _first(lambda window: window >= peak or power(window) >= target, least)
    if shortfall < _FLAT:
        raise InputError(
            f"shortfall = {shortfall!r}: where messages wait, every added token raises the power, "
            "so no window is best. Give a shortfall such as 0.01."
        )
    target = (1 - shortfall) * _power_without_window(model, at_best_load)
    return _first(lambda window: power(window) >= target, least)


def _least_stable_window(model: AdmissionDescription) -> int:
    if model.when_blocked == "wait" and model.arrival_rate >= min(model.link_rates):
        raise UnstableError(
            f"arrival_rate = {model.arrival_rate:g}: the slowest link carries "
            f"{min(model.link_rates):g} messages/s, so no window is stable. Lower arrival_rate."
        )
    return _first(lambda window: carries_load(model.replace(window=window)), 1)


def _power_without_window(model: AdmissionDescription, at_best_load: bool) -> float:
    """The power of the open tandem of M/M/1 queues, which long windows approach from below."""

    def power(load: float) -> float:
        return load / sum(1 / (rate - load) for rate in model.link_rates)

    if not at_best_load:
        return power(model.arrival_rate)
    slowest = min(model.link_rates)
    peak = minimize_scalar(lambda x: -power(x * slowest), bounds=(0, 1), options={"xatol": 1e-8})
    return float(-peak.fun)


def _first(holds: Callable[[int], bool], least: int) -> int:
    """The first window from `least` at which `holds`, which then stays true.

    Strides are a quarter of the way come, since the cost of a solution climbs steeply.
    """
    low = high = least
    while not holds(high):
        low, high = high + 1, high + 1 + (high - least) // 4
        if high > _LONGEST_WINDOW:
            raise TooLargeError(
                f"the best window is above {_LONGEST_WINDOW:,}. Lower arrival_rate, or allow a "
                "larger shortfall."
            )
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return high
