"""What notebooks call: plot, tabulate and compare.

The submodules without an underscore hold the set-ups that one source's notebooks share.
"""

from qtools.study._claims import Claim
from qtools.study._drawing import draw
from qtools.study._exhibit import Exhibit
from qtools.study._explorer import explore
from qtools.study._injected import read_injected_text as _read_injected_text
from qtools.study._judge import judge
from qtools.study._plot import COLOURS, panels, plot, small_multiples
from qtools.study._render import save_figure, show_figure
from qtools.study._tables import show
from qtools.study._timeline import plot_trace

__all__ = [
    "COLOURS",
    "Claim",
    "Exhibit",
    "draw",
    "explore",
    "judge",
    "panels",
    "plot",
    "plot_trace",
    "save_figure",
    "show",
    "show_figure",
    "small_multiples",
]

_read_injected_text()  # a notebook imports this package before its parameters cell
