"""Plots of a mission's cycles and of the damage that they do."""

import numpy as np

from probfat.errors import InputError
from probfat.life.curve import LifeCurve
from probfat.life.stress_life.damage_sources import DamageSources
from probfat.life.stress_life.miner_model import MinerModel
from probfat.report.axes import BLUE, GREEN, GREY, RED, Axes, finished, prepared

_BINS = 40


def plot_damage(curve: LifeCurve, ax: Axes | None = None) -> Axes:
    """The share of a safe-life curve's damage, and of its cycles, at each amplitude.

    Parameters
    ----------
    curve : LifeCurve
        Of the safe-life method.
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
    >>> probfat.plot_damage(curve).get_legend_handles_labels()[1]
    ['Cycles', 'Damage']
    """
    if not isinstance(curve.model, MinerModel):
        raise InputError("this plot needs a safe-life curve.")
    sources = DamageSources.of(curve.model.response)
    ax = prepared(ax, "Amplitude after notch and mean-stress corrections [MPa]", "Share [%]")
    edges = np.linspace(0, 1.02 * max(sources.amplitude.max(initial=0), 1e-9), _BINS + 1)
    if sources.tested:
        ax.axvspan(*sources.tested[:2], color=GREEN, alpha=0.12, lw=0, label="Tested stresses")
    damage, cycles = (np.histogram(sources.amplitude, edges, weights=w)[0] for w in (sources.share, sources.cycles))
    ax.bar(edges[:-1], 100 * damage, np.diff(edges) * 0.9, align="edge", color=BLUE, label="Damage")
    ax.stairs(100 * cycles / max(cycles.sum(), 1e-300), edges - 0.05 * edges[1], color=GREY, lw=1.3, label="Cycles")
    if sources.limit > 0:
        ax.axvline(sources.limit, color=RED, lw=1, ls="--", label="Median fatigue limit")
    ax.set_xlim(left=0)
    return finished(ax)
