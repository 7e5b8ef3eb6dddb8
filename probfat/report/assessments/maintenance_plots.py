"""Parts marked on their S-N curve."""

from collections.abc import Mapping

import numpy as np

from probfat.life.maintenance.prescription import ON_CURVE, Prescription
from probfat.life.stress_life.quantile_curves import share
from probfat.life.stress_life.survival_curve import SurvivalCurve
from probfat.report.axes import BLUE, GREEN, GREY, ORANGE, RED, Axes, finished, prepared

MOST_NUMBERED = 20
_COLOURS = {4: RED, 3: ORANGE, 2: BLUE, 1: GREEN}
_CROWDED = (0.08, 0.04)  # of the axes' width and height, within which marks share a label


def plot_parts(label: str, curve: SurvivalCurve, parts: Mapping[int, Prescription], ax: Axes) -> Axes:
    """`parts` are keyed by their place in the plan."""
    ax = prepared(ax, "Cycles", "Maximum stress [MPa]", "x")
    lives = np.geomspace(curve.shortest, curve.longest, 60)
    ax.plot(
        lives,
        curve.strength(np.log(lives)),
        color="#202124",
        lw=1.8,
        label=f"{label[:40]}, {share(curve.survival)} survive",
    )
    if curve.median is not None:
        ax.plot(lives, curve.median(np.log(lives)), color=GREY, lw=1, ls="--", label="Median")
    if curve.true_limit and curve.level:
        ax.axhline(curve.level, color=GREY, lw=1, ls=":", label="Fatigue limit")
    for category, colour in _COLOURS.items():
        name = f"Category {category}"
        for marker, on_curve in (("o", True), (">", False)):
            members = [p for p in parts.values() if p.category == category and (p.level == ON_CURVE) == on_curve]
            if members:
                places = [p.cycles for p in members], [p.duty.stress_on_curve for p in members]
                ax.plot(*places, marker, color=colour, mec="white", mew=0.6, ms=8, zorder=2 + category, label=name)
                name = ""
    ax.set_xlim(curve.shortest / 1.3, curve.longest * (curve.longest / curve.shortest) ** 0.14)
    ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    _number(ax, dict(list(parts.items())[:MOST_NUMBERED]))
    return finished(ax, "lower left")


def _number(ax: Axes, parts: Mapping[int, Prescription]) -> None:
    to_axes = ax.transData + ax.transAxes.inverted()
    groups: list[tuple[np.ndarray, list[str]]] = []
    for rank, part in parts.items():
        place = to_axes.transform((part.cycles, part.duty.stress_on_curve))
        near = next((ranks for other, ranks in groups if (np.abs(other - place) < _CROWDED).all()), None)
        if near is None:
            groups.append((place, [str(rank)]))
        else:
            near.append(str(rank))
    for place, ranks in groups:
        text = ", ".join(ranks[:4]) + " ..." * (len(ranks) > 4)
        ax.annotate(
            text, (place[0], place[1]), (7, 3), xycoords="axes fraction", textcoords="offset points", fontsize=9
        )
