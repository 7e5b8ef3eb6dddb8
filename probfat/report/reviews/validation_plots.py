"""Plots of tests against their predictions."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from probfat.formatting import number
from probfat.numerics.arrays import Flags, Floats
from probfat.report.axes import BLUE, GREEN, GREY, ORANGE, RED, Axes, finished, prepared
from probfat.studies.validation.comparison import Comparison
from probfat.studies.validation.coverage_gate import CoverageGate, empirical_cdf
from probfat.studies.validation.ratio_gate import RatioGate

_COLOURS = (BLUE, ORANGE, GREEN, RED, "#7b4fa3", "#1597a5", "#8a6d3b", GREY)


def plot_ratios(comparison: Comparison, ax: Axes) -> Axes:
    gate, ratios = comparison.gate, comparison.ratios
    assert isinstance(gate, RatioGate)
    ax = prepared(ax, "Test life over predicted median life", "", "x")
    ends = [gate.lower, *ratios]
    for row, (name, members, colour) in enumerate(_sets(comparison)):
        figures = comparison.sets[name].figures
        for key, width in (("prediction_interval", 1.5), ("median_ratio", 6)):
            ax.hlines(row + 0.2, figures[key]["lower"], figures[key]["upper"], color=colour, linewidth=width)
            ends += np.clip(
                [figures[key]["lower"], figures[key]["upper"]], ratios.min() / 20, ratios.max() * 20
            ).tolist()
        _marks(
            ax,
            ratios[members],
            row + np.linspace(-0.25, 0.03, members.sum()),
            comparison.tests.runout[members],
            colour,
            ">",
        )
    low, high = min(ends) / 1.25, max(*ends, min(gate.upper, 20 * max(ends))) * 1.25
    ax.axvspan(gate.lower, min(gate.upper, high), color=GREEN, alpha=0.1, linewidth=0)
    names = [name[:24] for name in comparison.sets]
    ax.set_yticks(range(len(names)), names, parse_math=False, fontsize=9)
    ax.set(xlim=(low, high), ylim=(len(names) - 0.4, -0.6))
    ax.figure.subplots_adjust(left=0.05 + 0.0098 * max(map(len, names)))
    return finished(ax, None)


def plot_lives(comparison: Comparison, ax: Axes) -> Axes:
    tests, median, gate = comparison.tests, comparison.predictions.median, comparison.gate
    unit = f" [{comparison.predictions.unit}]" * bool(comparison.predictions.unit)
    ax = prepared(ax, f"Predicted median life{unit}", f"Test life{unit}", "xy")
    known = (median > 0) & (median < np.inf)
    for name, members, colour in _sets(comparison):
        _marks(
            ax, median[members & known], tests.life[members & known], tests.runout[members & known], colour, "^", name
        )
    span = np.array([median[known].min() / 1.3, median[known].max() * 1.3])
    ax.plot(span, span, color="black", linewidth=1)
    for ratio in {gate.lower, gate.upper} - {1.0, np.inf} if isinstance(gate, RatioGate) else ():
        ax.plot(span, ratio * span, color=GREY, linewidth=1, linestyle="--", label=f"{number(ratio)} times")
    ax.set_xlim(*span)
    ax.figure.subplots_adjust(left=0.14)
    return finished(ax)


def plot_probabilities(comparison: Comparison, ax: Axes) -> Axes:
    from scipy import stats

    ax = prepared(ax, "Predicted probability of failing by the test's life", "Share of the tests")
    gate = comparison.gate if isinstance(comparison.gate, CoverageGate) else CoverageGate()
    shares, runout = comparison.predictions.probability, comparison.tests.runout
    informative = gate.informative(shares, runout)
    levels = np.unique(np.clip(np.r_[np.linspace(0, 1, 201), shares, shares - 1e-9], 0, 1))
    for name, members, colour in _sets(comparison):
        if (members := members & informative).any():
            curve = empirical_cdf(levels, shares[members], runout[members])
            ax.plot([0, *levels], [0, *curve], color=colour, linewidth=1.8, label=name[:30], clip_on=False)
    if len(comparison.sets) == 1 and informative.any():
        half_width = stats.kstwo.isf(gate.significance, informative.sum())
        ax.fill_between(levels, levels - half_width, levels + half_width, color=GREY, alpha=0.13, label="Within chance")
    ax.plot([0, 1], [0, 1], color="black", linewidth=1)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finished(ax)


def _sets(comparison: Comparison) -> Iterator[tuple[str, Flags, str]]:
    return zip(comparison.members, comparison.members.values(), cycle(_COLOURS))


def _marks(ax: Axes, x: Floats, y: Floats, runout: Flags, colour: str, arrow: str, name: str = "") -> None:
    ax.plot(x[~runout], y[~runout], "o", color=colour, markersize=4.5, alpha=0.8, label=name[:30])
    ax.plot(x[runout], y[runout], arrow, color=colour, markersize=6, markerfacecolor="white")
