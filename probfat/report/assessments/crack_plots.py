"""Plots of a damage-tolerance result."""

import numpy as np

from probfat import formatting
from probfat.errors import InputError
from probfat.life.cracks.crack_findings import TypicalCrack, sampled_growth
from probfat.life.cracks.crack_model import CrackModel
from probfat.life.curve import LifeCurve
from probfat.life.inputs import Point
from probfat.mechanics.fracture import Diagram, collapse_ratio, diagram_line
from probfat.mechanics.stress_intensity import solved, stresses
from probfat.report.axes import BLUE, GREEN, GREY, ORANGE, RED, Axes, finished, prepared

_MOST_MARKS = 60


def plot_crack_growth(curve: LifeCurve, ax: Axes | None = None, *, life: float | str | None = None) -> Axes:
    """Crack size against life without inspections: the typical crack, the band of 90% of parts, and the plan.

    Parameters
    ----------
    curve : LifeCurve
        Of the damage-tolerance or total-life method.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.
    life : float or str, optional
        A life that the plot should reach: a number in the curve's unit, or text such as "500 h".

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> study = {
    ...     "method": "damage-tolerance",
    ...     "crack": {"geometry": "centre-crack", "width": "300 mm", "initial_size": "1 mm"},
    ...     "growth": {"law": "paris", "C": 1e-10, "m": 3, "rate_unit": "m", "k_unit": "MPa m^0.5"},
    ...     "material": {"toughness": "45 MPa m^0.5"},
    ...     "loading": {"segments": [{"max": "110 MPa", "ratio": 0.1}]},
    ... }
    >>> probfat.plot_crack_growth(probfat.assess(study).curve).get_legend_handles_labels()[1]
    ['Typical crack, c', 'Critical at 47 mm']
    """
    model = _model_of(curve)
    formed = model.initiation is not None  # then the crack's age is not the part's
    ax = prepared(ax, f"{'Age of the crack' if formed else 'Life'} [{curve.life_unit}]", "Crack size [mm]", "y")
    typical = TypicalCrack.of(model.part)
    target = None if life is None or formed else model.clock.life(life)
    end = max(1.4 * typical.life if 0 < typical.life < np.inf else 0, 1.05 * (target or 0)) or model.clock.per_mission
    end = min(end, 12 * typical.life) if typical.life else end
    time, c, a = typical.time, typical.c, typical.a
    if np.isinf(typical.life):
        time, c, a = np.r_[time, end], np.r_[c, c[-1]], np.r_[a, a[-1]]
    ax.plot(time, c, color=BLUE, lw=2, label="Typical crack, c")
    if model.part.crack.is_part_through:
        ax.plot(time, a, color=GREEN, lw=1.4, label="Its size through the thickness, a")
    top, bottom = 1.25 * c.max(), min(c.min(), a.min() if model.part.crack.is_part_through else np.inf) / 1.3
    if model.part.inputs.distributions:
        times = np.linspace(0, end, 160)
        lower, upper = np.quantile(np.minimum(sampled_growth(model.part, times), 2 * top), [0.05, 0.95], axis=0)
        ax.fill_between(times, lower, upper, color=BLUE, alpha=0.18, lw=0, label="90% of cracks")
        bottom = min(bottom, lower[0] / 1.2)
    if np.isfinite(typical.life):
        ax.axhline(c[-1], color=RED, lw=1, ls="--", label=f"Critical at {formatting.number(c[-1], 3)} mm")
    for i, schedule in enumerate(() if formed else model.schedules):
        if len(times := schedule.times(end, _MOST_MARKS)):
            colour, name = (ORANGE, GREY)[i % 2], schedule.inspection.name or "Inspections"
            ax.vlines(times, bottom, top, color=colour, lw=0.7, alpha=0.7, label=name)
    ax.set(xlim=(0, end), ylim=(bottom, top))
    return finished(ax, "lower right")


def plot_interval_risk(curve: LifeCurve, ax: Axes | None = None, *, probability: float | None = None) -> Axes:
    """The failure probability at the target life for each inspection interval that was tried.

    Parameters
    ----------
    curve : LifeCurve
        Of the damage-tolerance or total-life method, with a target life and an inspection "every" so often.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.
    probability : float, optional
        A target to mark.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> study = {
    ...     "method": "damage-tolerance",
    ...     "crack": {"geometry": "centre-crack", "width": "300 mm", "initial_size": "1 mm"},
    ...     "growth": {"law": "paris", "C": 1e-10, "m": 3, "rate_unit": "m", "k_unit": "MPa m^0.5"},
    ...     "material": {"toughness": "45 MPa m^0.5"},
    ...     "loading": {"segments": [{"max": "110 MPa", "ratio": 0.1}]},
    ...     "inspections": [{"every": "auto", "pod": "eddy-current"}],
    ...     "target": {"probability": 1e-3, "life": 1e5},
    ... }
    >>> probfat.plot_interval_risk(probfat.assess(study).curve, probability=1e-3).get_xlabel()
    'Inspection interval [cycles]'
    """
    if "risk_by_interval" not in curve.details:
        raise InputError('this plot needs a study with a target life and an inspection "every" so often.')
    tried, unit = curve.details["risk_by_interval"], curve.life_unit
    ax = prepared(ax, f"Inspection interval [{unit}]", "Probability of failure by the target life", "xy")
    intervals, risks = np.array(tried["interval"]), np.maximum(tried["probability"], 1e-300)
    chosen = curve.details["inspection_interval"]
    near = (intervals > chosen / 3) & (intervals < chosen * 3) if chosen else intervals > 0
    ax.plot(intervals[near], risks[near], color=BLUE, lw=1.6, marker=".", ms=4)
    if probability:
        ax.axhline(probability, color=RED, lw=1, ls="--", label=f"Target {formatting.probability(probability)}")
    if chosen:
        ax.axvline(chosen, color=GREY, lw=1, ls=":", label=f"Every {formatting.life(chosen, unit)}")
    highest = max(risks[near].max(), probability or 0)
    ax.set_ylim(max(min(risks[near].min(), probability or 1) / 2, (probability or highest) / 1e5), 2 * highest)
    return finished(ax, "lower right")


def plot_failure_diagram(curve: LifeCurve, ax: Axes | None = None) -> Axes:
    """The failure assessment diagram, with the path of the typical crack under the limit load.

    Parameters
    ----------
    curve : LifeCurve
        Of the damage-tolerance or total-life method, with a failure diagram.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    Option 1 of BS 7910 and R6.

    Examples
    --------
    >>> study = {
    ...     "method": "damage-tolerance",
    ...     "crack": {"geometry": "centre-crack", "width": "300 mm", "initial_size": "1 mm"},
    ...     "growth": {"law": "paris", "C": 1e-10, "m": 3, "rate_unit": "m", "k_unit": "MPa m^0.5"},
    ...     "material": {"toughness": "45 MPa m^0.5", "yield_strength": "350 MPa", "ultimate": "470 MPa",
    ...                  "modulus": "72 GPa"},
    ...     "loading": {"segments": [{"max": "110 MPa", "ratio": 0.1}]},
    ...     "failure_diagram": {"stress": "150 MPa"},
    ... }
    >>> probfat.plot_failure_diagram(probfat.assess(study).curve).get_legend_handles_labels()[1]
    ['Limit', 'centre-crack, up to 24.38 mm']
    """
    part = _model_of(curve).part
    if part.diagram is None:
        raise InputError("this plot needs a study with a [failure_diagram].")
    ax = prepared(ax, "Load ratio Lr", "Fracture ratio Kr")
    diagram = Diagram(*map(float, part.diagram.diagram(Point(), part.material)))
    ratios = np.sort(np.r_[np.linspace(0, collapse_ratio(diagram), 200), 1 - 1e-9, 1])
    ax.plot(
        np.r_[ratios, ratios[-1]], [*(diagram_line(diagram, r) for r in ratios), 0], color=RED, lw=1.6, label="Limit"
    )
    paths = []
    for configuration, size in zip(
        part.diagram.configurations, part.diagram.critical_sizes(Point(), part.material), strict=True
    ):
        sizes, stress = size * np.linspace(0.03, 1, 60) ** 2, float(Point()[configuration.stress or diagram.stress])
        paths.append((configuration.at(Point()), stress, sizes, sizes))
    if not paths:
        typical = TypicalCrack.of(part)
        paths.append((typical.geometry, diagram.stress, typical.a, typical.c))
    for i, (geometry, stress, a, c) in enumerate(paths):
        at_a, at_c, reference = stress * stresses(solved(geometry), a, c)
        load, fracture = reference / diagram.yield_strength, np.maximum(at_a, at_c) / diagram.toughness
        label = f"{geometry.name}, up to {formatting.number(c[-1])} mm"
        ax.plot(
            load, fracture, color=(BLUE, GREEN, ORANGE, GREY)[i % 4], lw=1.6, marker="o", markevery=[-1], label=label
        )
    ax.set(xlim=(0, 1.08 * ratios[-1]), ylim=(0, 1.12))
    return finished(ax, "lower right")


def _model_of(curve: LifeCurve) -> CrackModel:
    if not isinstance(curve.model, CrackModel):
        raise InputError("this plot needs a damage-tolerance curve.")
    return curve.model
