"""What the plot helper promises of every exhibit's figure."""

import matplotlib as mpl
import numpy as np
import pandas as pd

from qtools import study

CURVES = pd.DataFrame(
    [
        {"load": load, "window": window, "buffers": buffers, "method": method, "status": "ok"}
        | {"delay": load * window / buffers, "delay_ci": 0.1}
        for load in (1, 2, 3)
        for window in (2, 4)
        for buffers in (5, 10)
        for method in ("exact", "simulation")
    ]
)
AXES = {"xlabel": "Load", "by": "buffers", "colour": "window"}


def test_a_deadlock_is_marked_in_its_curves_colour_and_at_no_value():
    locked = CURVES.eval("method == 'simulation' and load == 3 and window == 4 and buffers == 5")
    data = CURVES.assign(status=np.where(locked, "deadlock", "ok"), delay=CURVES.delay.mask(locked))
    left, right = study.small_multiples(data, "load", {"delay": "Delay"}, **AXES)
    (cross,) = (line for line in left.lines if line.get_marker() == "x")
    assert (cross.get_color(), list(cross.get_xdata())) == (study.COLOURS[1], [3])
    assert cross.get_transform().transform(cross.get_xydata())[0, 1] > left.bbox.y1
    assert left.get_ylim() == right.get_ylim()


def test_a_value_keeps_its_colour_in_every_panel():
    data = CURVES.query("method == 'exact' and not (buffers == 10 and window == 2)")
    _, right = study.small_multiples(data, "load", {"delay": "Delay"}, **AXES)
    assert [line.get_color() for line in right.lines] == [study.COLOURS[1]]


def test_files_are_the_same_whatever_the_users_style(tmp_path, monkeypatch):
    def files(style):
        monkeypatch.setenv("QTOOLS_EXHIBIT_FOLDER", str(tmp_path))
        with mpl.rc_context(style):
            exhibit = study.Exhibit("a-fig-1", {})
            axes = study.small_multiples(CURVES, "load", {"delay": "Delay"}, **AXES)
            exhibit.figure(axes, CURVES, caption="A caption.")
        assert len(axes[0].figure.legends) == 2  # colours, then styles
        return [(tmp_path / f"exhibit.{end}").read_bytes() for end in ("png", "svg", "pdf")]

    plain = files({})
    assert plain == files({"font.size": 20, "axes.facecolor": "red", "savefig.bbox": "tight"})
    assert b"A caption." in plain[1]


def test_panels_share_a_legend_though_only_one_has_simulated_points():
    data = CURVES.assign(side=CURVES.method)
    data = pd.concat([data.query("method == 'exact'"), data.assign(side="both")])
    axes = study.small_multiples(
        data, "load", {"delay": "Delay"}, **AXES | {"by": "side", "dash": "buffers"}
    )
    study.Exhibit("mine", {}).figure(axes, caption="Both.")
    assert not any(ax.get_legend() for ax in axes)
    texts = [text.get_text() for legend in axes[0].figure.legends for text in legend.get_texts()]
    assert texts.count("buffers = 5") == 1
