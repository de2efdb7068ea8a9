"""Figures: lines for analysis, points with error bars for simulation."""

from __future__ import annotations

import sys
import threading
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

import pandas as pd

from qtools._errors import InputError, unknown
from qtools.study._legend import SWATCH, Maths, is_swatch, legend_entries, typeset_legend
from qtools.study._render import MULTIPLES, figure_of
from qtools.study._tables import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe palette, its yellow replaced by a grey that shows on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_MARKERS = "os^Dv<>P"
_NEUTRAL = "#444444"
# For curves. It leaves out the second orange, and puts off the second blue.
_CURVE_COLOURS = (*COLOURS[:4], "#000000", "#999933", "#56B4E9", "#888888")
_PALE = 0.3
_LANE = 9.5  # points
# What each figure has given out, so that a value looks the same in all its panels.
_GIVEN: WeakKeyDictionary[Any, dict[str, list[Any]]] = WeakKeyDictionary()
_RESET_DUE = threading.Event()


def ignore_user_style() -> None:
    """Undo any matplotlibrc: now, or in `panels` if that spares importing matplotlib."""
    if "matplotlib" in sys.modules:
        sys.modules["matplotlib"].rcdefaults()
        _RESET_DUE.clear()
    else:
        _RESET_DUE.set()


def panels(
    count: int = 1, *, columns: int | None = None, share_y: bool | Literal["row"] = False
) -> list[Axes]:
    """The axes of a new figure with `count` panels, side by side or in rows of `columns`.

    `share_y` gives all panels one vertical scale, or with "row" one to each row.
    """
    from matplotlib.figure import Figure

    if _RESET_DUE.is_set():
        ignore_user_style()
    columns = columns or (count if count <= 3 else 2)
    rows = -(-count // columns)
    width = {1: 7.0, 2: 9.6}.get(columns, 10.4)  # a page shows about ten inches at full size
    height = (4.0, 3.7, 3.2) if rows == 1 else (3.1, 3.1, 2.9)
    figure = Figure(figsize=(width, rows * height[min(columns, 3) - 1]), layout="constrained")
    axes: list[Axes] = []
    for index in range(count):
        first = index - index % columns if share_y == "row" else 0
        shared = axes[first] if share_y and first < index else None
        ax = figure.add_subplot(rows, columns, index + 1, sharey=shared)
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_prop_cycle(color=COLOURS)
        ax.set_axisbelow(True)
        ax.grid(color="#E6E6E6", linewidth=0.7)
        axes.append(ax)
    return axes


def plot(
    data: pd.DataFrame,
    x: str,
    y: str | Mapping[str, str],
    *,
    xlabel: str,
    ylabel: str,
    colour: str | None = None,
    dash: str | None = None,
    labels: Mapping[str, str] | None = None,
    title: str | None = None,
    log_x: bool = False,
    log_y: bool = False,
    ax: Axes | None = None,
    maths: bool = False,
    steps: Literal["pre", "mid", "post"] | None = None,
    pale: str | None = None,
    emphasis: Literal["simulation", "overlap"] | None = None,
    joined: bool = True,
) -> Axes:
    """Plot a frame such as `sweep` gives, on `ax` or on a new figure.

    `y` is a column, or several as {column: legend text}. The values of the column `colour` get
    a colour each, and those of `dash` a line style. Several y columns, then several analytic
    methods, take whichever of the two is free. A value keeps its look in all panels of a figure.

    Rows whose `method` is "simulation" are points, `joined` by a hairline, with `<y>_ci` as error
    bars. One whose `status` is "deadlock" has no value, and is a cross above the panel.

    `labels` words the legend: {"window": "K = {}"} for a column's values, {"reduced": "reduced
    network"} for one value. Text is read as mathematics only with `maths`. `steps` draws steps
    in place of slopes. Lines are pale where the boolean column `pale` is true. `emphasis` brings
    the "simulation" forward, or nests the lines' widths so that those that "overlap" all show.
    """
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    ax = ax or panels()[0]
    curves = _long_form(data, x, y, [name for name in (colour, dash) if name], pale)
    simulated = curves["method"] == "simulation"
    analyses = curves.loc[~simulated, "method"].unique()
    for name, count in [("_quantity", curves["_quantity"].nunique()), ("method", len(analyses))]:
        if count > 1 and name not in (colour, dash):
            if colour and dash:
                raise InputError(f"colour and dash are taken, but {name.strip('_')} varies too.")
            colour, dash = (colour, name) if colour else (name, dash)

    def levels(column: str | None) -> list[Any]:
        values = curves[column].unique() if column else []
        return [value for value in values if (column, value) != ("method", "simulation")]

    tints = _places(ax, "colour", colour, levels(colour), len(_CURVE_COLOURS))
    palette = colours_for(max(tints.values(), default=0) + 1)
    colours = {value: palette[place] for value, place in tints.items()}
    styles = _places(ax, "dash", dash, levels(dash), len(_DASHES))
    dashes = {value: _DASHES[place % len(_DASHES)] for value, place in styles.items()}
    markers = {value: _MARKERS[place % len(_MARKERS)] for value, place in styles.items()}
    worded = Maths if maths else str
    keys = list(dict.fromkeys(name for name in (colour, dash, "method") if name))
    groups = list(curves.groupby(keys, sort=False))
    lines_left = sum(curve["method"].iloc[0] != "simulation" for _, curve in groups)
    widening = min(1.3, 5 / max(lines_left, 1)) if emphasis == "overlap" else 0.0
    notes: list[tuple[Any, str]] = []
    for key, curve in groups:
        level: dict[Any, Any] = dict(zip(keys, key, strict=True))
        curve = curve.sort_values(x, kind="stable")
        if curve[x].duplicated().any():
            raise InputError(f"a curve has several rows at one {x}. Set colour or dash, or filter.")
        tint = colours.get(level.get(colour), _NEUTRAL if colour else COLOURS[0])
        if level["method"] == "simulation":
            marker = markers.get(level.get(dash), "o")
            heights = curve["_y"].astype(float)
            ax.errorbar(curve[x], heights, curve["_ci"], color=tint, **_points(marker))
            hairline: Any = {"lw": 1.6} if emphasis == "simulation" else {"lw": 0.6, "alpha": 0.6}
            if joined and not steps:
                style = dashes.get(level.get(dash), "-")
                ax.add_line(Line2D(curve[x], heights, color=tint, ls=style, **hairline))
            if curve["_deadlock"].any():
                shape = marker if dash and dash != "method" else None
                _mark_deadlocks(ax, curve.loc[curve["_deadlock"], x], tint, shape)
                cross = Line2D([], [], color=_NEUTRAL, ls="", marker="x", markeredgewidth=1.5)
                notes.append((cross, "above the panel: the simulation deadlocked"))
        else:
            lines_left -= 1
            look: dict[str, Any] = {
                "color": tint,
                "ls": dashes.get(level.get(dash), "-"),
                "lw": 1.6 + widening * lines_left,
                "marker": "_" if curve["_y"].count() == 1 else "",
                "drawstyle": f"steps-{steps}" if steps else "default",
                "alpha": 0.45 if emphasis == "simulation" else None,
            }
            # Round-off differs between processors, and on a flat line it would change pixels.
            rounded = curve["_y"].astype(float).map(lambda value: float(f"{value:.7g}"))
            if pale and curve["_pale"].any():
                ax.plot(curve[x], rounded, **{**look, "alpha": _PALE})
                faint = Line2D([], [], color=_NEUTRAL, alpha=_PALE)
                notes.append((faint, worded(f"pale: {(labels or {}).get(pale, pale)}")))
            ax.plot(curve[x], rounded.mask(curve["_pale"]), **look)

    def entry(column: str | None, value: Any, **look: Any) -> tuple[Any, str]:
        return Line2D([], [], **look), worded(_legend_text(column, value, labels))

    swatch = {"lw": SWATCH, "solid_capstyle": "butt"}
    entries = [entry(colour, value, color=tint, **swatch) for value, tint in colours.items()]
    for value, style in dashes.items():
        marker = markers[value] if simulated.any() and dash != "method" else ""
        entries.append(entry(dash, value, color=_NEUTRAL, **_marker(marker) | {"linestyle": style}))
    if len(analyses) == 1 and simulated.any() and not dash and colour != "method":
        entries.append(entry("", analyses[0], color=_NEUTRAL if colour else COLOURS[0]))
    if simulated.any():
        point = Line2D([], [], color=_NEUTRAL, **_marker("o"))
        entries.append(
            (point, worded((labels or {}).get("simulation", "simulation, 95% interval")))
        )
    add_to_legend(ax, entries + notes)

    ax.set_xlabel(xlabel, parse_math=maths)
    ax.set_ylabel(ylabel, parse_math=maths)
    if title:
        ax.set_title(title, fontsize=10.5, parse_math=maths, y=1)  # or each drawing measures it
    _lift_titles(figure_of(ax))
    if log_x:
        ax.set_xscale("log")
    elif pd.api.types.is_integer_dtype(curves[x]):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if log_y:
        ax.set_yscale("log")
    return ax


def small_multiples(
    data: pd.DataFrame,
    x: str,
    y: Mapping[str, str],
    *,
    by: str,
    xlabel: str,
    columns: int | None = None,
    **options: Any,
) -> list[Axes]:
    """A panel for each value of the column `by`, and a row of them for each {column: axis label}.

    The panels of one quantity share their scales. With one quantity they wrap into rows of
    `columns`. `labels` words their titles too. Other options go to `plot`.
    """
    if by not in data:
        raise InputError(unknown("column", by, map(str, data)))
    parts = list(data.groupby(by, sort=False))
    if not parts or not y:
        raise InputError(f"there is nothing to plot. Give a quantity, and rows that have a {by}.")
    if len(y) > 1 or not columns:
        columns = len(parts) if len(y) > 1 or len(parts) <= 4 else 3
    axes = panels(len(parts) * len(y), columns=columns, share_y="row" if len(y) > 1 else True)
    for index, ax in enumerate(axes):
        (quantity, ylabel), (value, part) = (
            [*y.items()][index // len(parts)],
            parts[index % len(parts)],
        )
        title = _legend_text(by, value, options.get("labels")) if index < len(parts) else None
        words: Any = {"xlabel": xlabel * (index + columns >= len(axes)), "title": title}
        words["ylabel"] = "" if index % columns else ylabel
        if index:
            ax.sharex(axes[0])
        plot(part, x, quantity, ax=ax, **words, **options)
        ax.tick_params(which="both", labelleft=not index % columns)
    MULTIPLES.add(figure_of(axes))
    return axes


def _places(
    ax: Axes, role: str, column: str | None, values: list[Any], room: int
) -> dict[Any, int]:
    """Each value's place among the figure's colours or line styles, while there are enough."""
    given = _GIVEN.setdefault(ax.get_figure(root=True), {}).setdefault(role, [])
    new = [(column, value) for value in values if (column, value) not in given]
    if len(given) + len(new) > room:
        return {value: place for place, value in enumerate(values)}
    given += new
    return {value: given.index((column, value)) for value in values}


def _lanes(ax: Axes) -> int:
    return sum(str(line.get_gid()).startswith("deadlock") for line in ax.lines)


def _lift_titles(figure: Figure) -> None:
    """Keep the titles level, and clear of the lanes of deadlock marks."""
    if lanes := max(map(_lanes, figure.axes)):
        for ax in filter(lambda ax: ax.get_title(), figure.axes):
            ax.set_title(ax.get_title(), fontsize=10.5, y=1, pad=6 + lanes * _LANE)


def _mark_deadlocks(ax: Axes, places: pd.Series, tint: Any, shape: str | None) -> None:
    """Give one curve's deadlocked runs a lane of their own above the panel, clear of any value."""
    from matplotlib.transforms import offset_copy

    lane, heights = _lanes(ax), [1] * len(places)
    look: dict[str, Any] = {"color": tint, "ls": "", "clip_on": False, "scaley": False}
    look["transform"] = offset_copy(
        ax.get_xaxis_transform(), figure_of(ax), y=(lane + 0.6) * _LANE, units="points"
    )
    if shape:  # the curve's own marker frames the cross
        ax.plot(places, heights, marker=shape, ms=8.5, mfc="white", mew=0.7, **look)
    name = f"deadlock-{ax.figure.axes.index(ax)}-{lane}"
    ax.plot(places, heights, marker="x", ms=4 if shape else 6, mew=1.5, gid=name, **look)


def shade(ax: Axes, start: float, stop: float, label: str, *, hatch: str | None = None) -> None:
    """Mark the x range from `start` to `stop` as one where the curves are not to be trusted."""
    fill = "none" if hatch else "#00000014"
    band = ax.axvspan(start, stop, facecolor=fill, edgecolor="#DDDDDD", hatch=hatch, lw=0, zorder=0)
    add_to_legend(ax, [(band, label)])


def _long_form(
    data: pd.DataFrame, x: str, y: str | Mapping[str, str], keys: list[str], pale: str | None
) -> pd.DataFrame:
    """One row per plotted point, with its value in `_y` and its half-width in `_ci`."""
    quantities = {y: y} if isinstance(y, str) else y
    if "method" not in data:
        data = data.assign(method="analysis")
    for column in [x, *quantities, *keys, *filter(None, [pale])]:
        if column not in data:
            reasons = data["message"].iloc[:1].tolist() if "message" in data else []
            raise InputError(" ".join([unknown("column", column, map(str, data)), *reasons]))
    kept = data[list(dict.fromkeys([x, "method", *keys]))].assign(
        _pale=data[pale].eq(True).to_numpy() if pale else False,
        _deadlock=data["status"].eq("deadlock").to_numpy() if "status" in data else False,
    )
    return pd.concat(
        [
            kept.assign(_quantity=text, _y=data[column], _ci=data.get(f"{column}_ci", 0.0))
            for column, text in quantities.items()
        ],
        ignore_index=True,
    ).dropna(subset=keys)


def colours_for(count: int) -> Sequence[Any]:
    """The palette, or a ramp where it has too few colours."""
    if count <= len(_CURVE_COLOURS):
        return _CURVE_COLOURS[:count]
    from matplotlib import colormaps

    return [colormaps["viridis"](0.9 * index / (count - 1)) for index in range(count)]


def _marker(marker: str) -> dict[str, Any]:
    return {"marker": marker, "linestyle": "", "markersize": 4.5, "markerfacecolor": "white"}


def _points(marker: str) -> dict[str, Any]:
    return {**_marker(marker), "capsize": 2.5, "elinewidth": 1, "zorder": 3}


def _legend_text(column: str | None, value: Any, labels: Mapping[str, str] | None) -> str:
    labels = labels or {}
    if isinstance(value, str) and value in labels:
        return labels[value]
    if column and column in labels:
        return _filled(labels[column], label_text(value))
    return value if isinstance(value, str) else f"{column} = {label_text(value)}".replace("_", " ")


def _filled(template: str, value: str) -> str:
    """`template` with `value` in it. Where there is maths, other braces belong to that."""
    if "$" in template and "{}" in template:
        return template.replace("{}", value)
    return template.format(value)


def add_to_legend(ax: Axes, entries: list[tuple[Any, str]]) -> None:
    """Extend the legend that `ax` has, colours first, so that several calls can share a panel."""
    handles = {text: handle for handle, text in [*legend_entries(ax), *entries]}
    if handles:
        texts = sorted(handles, key=lambda text: not is_swatch(handles[text]))
        look: dict[str, Any] = {"fontsize": 9, "edgecolor": "none", "framealpha": 0.8}
        legend = ax.legend([handles[t] for t in texts], texts, ncols=1 + (len(texts) > 9), **look)
        typeset_legend(legend, texts)
