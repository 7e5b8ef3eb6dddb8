"""The look that all plots share."""

import math
from typing import TYPE_CHECKING, Any

from probfat.formatting import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
else:  # matplotlib loads only when something is drawn
    Axes = Axis = Any

BLUE, ORANGE, RED, GREEN, GREY = "#1f5fa8", "#d9730d", "#b3261e", "#2e7d4f", "#5f6368"
INK = "#202124"
SIZE_INCHES = (7.6, 4.4)


def prepared(ax: Axes | None, x_label: str, y_label: str, log: str = "") -> Axes:
    """New axes if there are none, labelled. `log` names the logarithmic axes: "x", "y" or "xy"."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE_INCHES, layout="constrained")[1]
    # Units come from the user's files, and a dollar sign in them is not mathematics.
    ax.set_xlabel(x_label[:80], parse_math=False)
    ax.set_ylabel(y_label[:80], parse_math=False)
    if "x" in log:
        ax.set_xscale("log")
    if "y" in log:
        ax.set_yscale("log")
    ax.grid(color="#e3e5e8", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finished(ax: Axes, legend: str | None = "best") -> Axes:
    """Plain numbers on log axes, and the legend."""
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            _plain_ticks(axis)
    if legend and ax.get_legend_handles_labels()[0]:
        for text in ax.legend(loc=legend, fontsize=8.5, framealpha=0.9, edgecolor="#e3e5e8").get_texts():  # type: ignore[call-overload]
            text.set_parse_math(False)
    return ax


def _plain_ticks(axis: Axis) -> None:
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    if decades < 0.9:
        axis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,), numticks=13))
    axis.set_minor_locator(ticker.NullLocator())

    def label(value: float, _: int) -> str:
        wide = value > 0 and decades > 0.9 and (high > 2e6 or low < 1e-3) and value != 1
        return f"{value:.0e}".replace("e+0", "e").replace("e-0", "e-").replace("e+", "e") if wide else number(value)

    axis.set_major_formatter(ticker.FuncFormatter(label))
