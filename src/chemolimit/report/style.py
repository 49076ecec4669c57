"""The look that all figures share. The colours are Okabe and Ito's, safe for colour-blind eyes."""

import functools
from collections.abc import Callable, Collection, Iterable
from typing import Any, ParamSpec, TypeVar

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

BLACK, GREY = "#000000", "#6e6e6e"
VERMILION, GREEN, BLUE = "#d55e00", "#009e73", "#0072b2"
ORANGE, PURPLE, SKY = "#e69f00", "#cc79a7", "#56b4e9"
SIGNAL, ARRIVALS, KINASE = VERMILION, BLUE, GREEN

PAGE_WIDTH, COLUMN_WIDTH = 7.2, 3.6
"""Of a two-column journal, in inches."""

_PAPER_BACKGROUNDS = {0.0: BLACK, 0.1: VERMILION, 1.0: GREEN, 10.0: BLUE}
_PALETTE = (BLUE, GREEN, VERMILION, ORANGE, PURPLE, SKY)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_RC = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.prop_cycle": f"cycler(color={list(_PALETTE)})",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "legend.borderaxespad": 0.2,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.0,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.h_pad": 0.06,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "pdf.fonttype": 42,  # Journals ask for text that stays editable.
}

P = ParamSpec("P")
T = TypeVar("T")


def styled(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function that draws or renders in our style, whatever the user's matplotlibrc says."""

    @functools.wraps(function)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> T:
        with matplotlib.style.context(_RC, after_reset=True):
            return function(*args, **kwargs)

    return in_style


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches. Call it inside a `styled` function."""
    return Figure(figsize=(width, height), layout="constrained")


def plain(text: object) -> str:
    """A user's text, kept from being read as mathematics or as a label to hide from a legend."""
    literal = " ".join(str(text).split()).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{literal}" if literal.startswith("_") else literal


def background_colours(backgrounds: Iterable[float]) -> dict[float, str]:
    """A colour for each c0 of a project: the paper's, where it has the paper's backgrounds."""
    values = set(backgrounds)
    if values <= _PAPER_BACKGROUNDS.keys():
        return {c0: _PAPER_BACKGROUNDS[c0] for c0 in sorted(values)}
    return series_colours(values)


def series_colours(values: Iterable[float]) -> dict[float, str]:
    """A colour for each value, such as a gradient, in rising order. 0 is black."""
    ordered = sorted(set(values))
    others = [value for value in ordered if value != 0]
    palette = list(_PALETTE)
    if len(others) > len(palette):
        palette = [to_hex(c) for c in colormaps["viridis"](np.linspace(0.1, 0.9, len(others)))]
    return {value: palette[others.index(value)] if value else BLACK for value in ordered}


def letter_panels(panels: Iterable[Axes]) -> None:
    """Write A, B, ... above the panels."""
    for index, axes in enumerate(panels):
        axes.set_title(chr(ord("A") + index), loc="left", fontweight="bold", fontsize=10)


def label_source(figure: Figure, condition: str, flags: Collection[str]) -> None:
    """Name the condition above a figure, and say so if its data are simulated."""
    simulated = "simulated" in flags
    words = [] if condition == "default" else [plain(condition)]
    if heading := " · ".join(words + ["simulated data"] * simulated):
        figure.suptitle(heading, color=VERMILION if simulated else GREY, fontweight="bold", size=9)


def say_missing(axes: Axes, message: str) -> None:
    """Fill a panel with the reason why it is empty."""
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", va="center", color=GREY)
    axes.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)


def fit_log_axis(axes: Axes, values: ArrayLike, legend_share: float) -> None:
    """Fit a logarithmic y axis to the values, with a share of its height free above them.

    It spans more than a decade, so that a single point still has labelled ticks around it.
    """
    positive = np.extract(np.greater(values, 0), values)
    low, high = np.log10([positive.min(), positive.max()]) if positive.size else (0, 0)
    margin = max(0.05 * (high - low), (1.1 - (high - low)) / 2)
    low, high = low - margin, high + margin
    axes.set_yscale("log")
    axes.set_ylim(10**low, 10 ** (low + (high - low) / (1 - legend_share)))
    label_log_axis(axes.yaxis)


def label_log_axis(axis: Axis) -> None:
    """Label an axis whose limits are set: with plain numbers where they are short, and at 3 too
    where it has few decades. Unlike matplotlib's labels these need no slow typesetting."""
    low, high = np.log10(axis.get_view_interval())
    steps = (1, 3) if high - low < 2.5 else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter("{x:g}" if low > -4 and high < 4 else _power_of_ten)
    axis.set_minor_formatter(NullFormatter())


def _power_of_ten(value: float, position: float) -> str:
    digit, exponent = f"{value:.0e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if digit == "1" else f"{digit}×{power}"


def draw_band(
    axes: Axes, x: ArrayLike, value: ArrayLike, error: ArrayLike, colour: str, **line: Any
) -> None:
    """A line, shaded one standard error to either side where that is known."""
    axes.plot(x, value, color=colour, **line)
    low, high = np.subtract(value, error), np.add(value, error)
    axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
