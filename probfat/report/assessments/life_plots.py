"""Plots of a LifeCurve."""

import numpy as np

from probfat import formatting
from probfat.life.curve import LifeCurve, Table
from probfat.mechanics.miner import VARIANTS
from probfat.report.axes import BLUE, GREEN, GREY, ORANGE, RED, Axes, finished, prepared

_TOTAL_LIFE_LABELS = {"uninspected": "Fracture, without inspections", "initiation": "First crack"}


def plot_life_curve(
    curve: LifeCurve, ax: Axes | None = None, *, probability: float | None = None, life: float | str | None = None
) -> Axes:
    """Failure probability against life on log axes, with the credible band and any targets.

    Parameters
    ----------
    curve : LifeCurve
        Of any method.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.
    probability : float, optional
        A target to mark, with the life at which it is reached.
    life : float or str, optional
        A target to mark: a number in the curve's unit, or text such as "500 h".

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> sn = probfat.SNCurve(model="basquin", unit="MPa", beta0=42, beta1=-5, sigma=0.3)
    >>> curve = probfat.safe_life(sn, probfat.Loading(segments=[{"amplitude": "300 MPa"}]))
    >>> probfat.plot_life_curve(curve, probability=1e-3).get_legend_handles_labels()[1]
    ['Probability of failure', 'Target 1e-3', 'Reached at 283,200 cycles']
    """
    ax = prepared(ax, f"Life [{curve.life_unit}]", "Probability of failure", "xy")
    at = None if life is None else curve.model.clock.life(life)
    reached = None if probability is None else curve.predictive_life(probability)
    table = curve.table(*(value for value in (reached, at) if value is not None))
    floor = _floor(table, probability)
    if len(curve.weights) > 1:
        ax.fill_between(table.life, table.lower, table.upper, color=BLUE, alpha=0.2, lw=0, label="90% credible band")
    label = "Posterior predictive" if len(curve.weights) > 1 else "Probability of failure"
    label = "With inspections" if "uninspected" in curve.variants else label
    if "initiation" in curve.variants:
        label = "Fracture, with inspections" if "uninspected" in curve.variants else "Fracture"
    line = np.maximum(table.probability, 1e-300)
    start = max((i + 1 for i, n in enumerate(table.life) if not curve.integral.has_enough_draws(np.log(n))), default=0)
    ax.plot(table.life[start:], line[start:], color=BLUE, lw=2, label=label)
    if line[:start].max(initial=0) > floor:
        ax.plot(table.life[: start + 1], line[: start + 1], color=BLUE, lw=1.5, ls=":", label="Too few draws")
    for (name, other), colour in zip(curve.variants.items(), (GREEN, ORANGE, GREY), strict=False):
        lives = table.life[:: 3 if name in VARIANTS else 1]
        ax.plot(
            lives,
            [other.probability_with_band(n) for n in lives],
            color=colour,
            lw=1.3,
            ls="--",
            label=_TOTAL_LIFE_LABELS[name] if "initiation" in curve.variants else name.capitalize(),
        )
    if probability is not None and reached is not None:
        ax.axhline(probability, color=RED, lw=1, ls="--", label=f"Target {formatting.probability(probability)}")
        if np.isfinite(reached):
            ax.plot(
                reached, probability, "o", color=RED, label=f"Reached at {formatting.life(reached, curve.life_unit)}"
            )
    if at is not None:
        ax.axvline(at, color=GREY, lw=1, ls=":", label=f"Target life {formatting.life(at, curve.life_unit)}")
    if table.probability.max() < floor:
        ax.text(0.5, 0.6, f"Below {formatting.probability(floor)} at every life", ha="center", transform=ax.transAxes)
    ax.set(xlim=(table.life[0], table.life[-1]), ylim=(floor, 1.5))
    return finished(ax, "best" if "uninspected" in curve.variants else "lower right")


def plot_hazard(curve: LifeCurve, ax: Axes | None = None) -> Axes:
    """The rate of failure among the parts that have lasted to each life.

    Parameters
    ----------
    curve : LifeCurve
        Of any method.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> sn = probfat.SNCurve(model="basquin", unit="MPa", beta0=42, beta1=-5, sigma=0.3)
    >>> curve = probfat.safe_life(sn, probfat.Loading(segments=[{"amplitude": "300 MPa"}]))
    >>> probfat.plot_hazard(curve).get_ylabel()
    'Failures per cycle'
    """
    ax = prepared(ax, f"Life [{curve.life_unit}]", f"Failures per {curve.model.clock.one}", "xy")
    table = curve.table()
    shown = (table.hazard > 0) & (table.probability > 1e-15)
    ax.plot(table.life[shown], table.hazard[shown], color=BLUE, lw=2)
    return finished(ax)


def _floor(table: Table, target: float | None) -> float:
    least = max(min(1e-9, table.probability.max() / 1e3), 1e-15)
    return min(least, target / 10) if target else least
