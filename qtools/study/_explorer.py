"""Sliders for a network's load and flow control, with a figure that follows them."""

from __future__ import annotations

import html
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qtools._errors import InputError, QtoolsError, TooLargeError, UnsupportedError
from qtools.study._drawing import draw
from qtools.study._plot import COLOURS, panels
from qtools.study._render import render
from qtools.study._tables import without_maths
from qtools.study.networks import headline, load_curve, plot_load_curve, scale_load

if TYPE_CHECKING:
    from qtools._models.network import Network
    from qtools._models.result import Result

_MOST_LOAD = 4.0
_LOADS = _MOST_LOAD * np.linspace(0.15, 1, 14) ** 2  # closest where the curves bend
_LIMITS = {"window": "Window", "buffers": "Buffers", "input_limit": "Input limit"}
# A slider should answer within a second or so. Where no analysis applies, each point is a rough
# simulation; and that, or a slow analysis, gets only every fourth point of the curves.
_ROUGH: dict[str, Any] = {"precision": 0.05, "max_events": 2e6}
_SLOW = 1e7  # operations


def explore(network: Network) -> None:
    """Show sliders for `network` in JupyterLab, and redraw it as they move."""
    from IPython.display import display

    bundle = Explorer(network).widget._repr_mimebundle_()
    display({**bundle, "text/plain": "Run this cell in JupyterLab to get the sliders."}, raw=True)


class Explorer:
    """The controls, and the figure and verdict that they drive."""

    def __init__(self, network: Network) -> None:
        import ipywidgets as widgets

        if getattr(network, "kind", None) != "network":
            raise InputError("only a model of kind 'network' can be explored.")
        self._network = network
        self._curve = lru_cache(maxsize=256)(_curve)
        has_ports = network.queue_limit or any(link.queue_limit for link in network.links)
        self._limits = _LIMITS | ({"queue_limit": "Queue limit"} if has_ports else {})
        analyses = [method for method in network.methods if method != "simulation"]
        self.controls = {
            "load": widgets.FloatSlider(1, min=0.1, max=_MOST_LOAD, step=0.1, description="Load ×")
        }
        for field, label in self._limits.items():
            value = getattr(network, field)
            options = [("as given", 0), *((str(n), n) for n in range(1, 2 * (value or 8) + 5))]
            options[1:] = options[1 :: max(1, len(options) // 100)]
            start = value if (str(value), value) in options else 0
            self.controls[field] = widgets.SelectionSlider(
                options=options, value=start, description=label
            )
        self.controls["method"] = widgets.Dropdown(
            options=[("best affordable", ""), *((name, name) for name in analyses)],
            description="Method",
        )
        self.verdict = widgets.HTML()
        self.image = widgets.Image(format="png", layout={"width": "100%", "max_width": "1400px"})
        sliders = widgets.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        self.widget = widgets.VBox([sliders, self.image, self.verdict])
        for control in self.controls.values():
            control.observe(self._redraw, names="value")
        self._redraw()

    def _redraw(self, change: Any = None) -> None:
        load, method = self.controls["load"].value, self.controls["method"].value or None
        limits = {field: value for field in self._limits if (value := self.controls[field].value)}
        notes = []
        if limits.get("input_limit", 0) > limits.get("buffers", np.inf):
            limits["input_limit"] = limits["buffers"]
            notes.append(
                "The input limit cannot exceed the buffers, so it is held at their number."
            )
        try:
            network = self._network.replace(**limits)
            loaded = scale_load(network, load)
            result = loaded.solve(method) if method else _quickly(loaded)
            work = result.details.get("operations", 0) * result.details.get("iterations", 1)
            curve = self._curve(network, result.method, work > _SLOW)
        except QtoolsError as error:
            self.image.layout.visibility = "hidden"
            self.verdict.value = without_maths(f"<b>No answer:</b> {html.escape(str(error))}")
            return

        axes = plot_load_curve(curve, panels(3))
        for ax, metric in zip(axes, ["throughput", "delay"], strict=False):
            ax.plot(load, result.summary[metric], "o", color=COLOURS[1], clip_on=False)
        draw(loaded, result, ax=axes[2])
        self.image.value = render(axes, "png")
        self.image.layout.visibility = "visible"
        lines = [f"<b>{headline(result)}</b>", *map(html.escape, [*notes, *result.warnings])]
        self.verdict.value = without_maths("<br>".join(lines))


def _quickly(network: Network) -> Result:
    try:
        return network._table.analyse(network)
    except (UnsupportedError, TooLargeError):
        return network.solve("simulation", **_ROUGH)


def _curve(network: Network, method: str, slow: bool) -> pd.DataFrame:
    if method == "simulation":
        return load_curve(network, _LOADS[1::4], method=method, **_ROUGH)
    return load_curve(network, _LOADS[1::4] if slow else _LOADS, method=method, workers=1)
