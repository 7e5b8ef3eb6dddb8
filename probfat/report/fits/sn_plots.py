"""Plots of an S-N fit."""

from typing import TYPE_CHECKING

import numpy as np

from probfat.calibration.sn.checks import residuals
from probfat.calibration.sn.fit import SNFit
from probfat.numerics.arrays import CREDIBLE_ENDS, weighted_quantile
from probfat.report.axes import BLUE, GREY, INK, ORANGE, RED, finished, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 300


def plot_sn(fit: SNFit, ax: "Axes | None" = None) -> "Axes":
    """Failures, run-outs as arrows, the 5%, 50% and 95% curves, and the 95/95 design curve.

    Parameters
    ----------
    fit : SNFit
        Of any S-N shape.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> tests = {"stress": [400, 400, 350, 350, 300, 300], "cycles": [5e4, 7e4, 1.2e5, 1.9e5, 3.1e5, 5e5]}
    >>> probfat.plot_sn(probfat.Basquin().fit_mle(tests)).get_legend_handles_labels()[1]
    ['Median', '5% and 95% failed', 'Failure']
    """
    tests = fit.tests
    ax = prepared(ax, "Cycles", f"Amplitude [{tests.unit}]", "xy")
    lives = np.geomspace(tests.cycles[~tests.runout].min() / 3, tests.cycles.max() * 4, 25)
    draws = fit.draws.evenly_weighted(_DRAWS)
    curves = fit.curves(draws.values).indexed((..., None))
    early, median, late = (
        weighted_quantile(curves.strength_quantile(np.log(lives), share), draws.weights, [0.5, *CREDIBLE_ENDS])
        for share in (0.05, 0.5, 0.95)
    )
    ax.plot(lives, median[0], color=BLUE, lw=2, label="Median")
    ax.plot(lives, early[0], color=BLUE, lw=1, ls="--", label="5% and 95% failed")
    ax.plot(lives, late[0], color=BLUE, lw=1, ls="--")
    if fit.is_posterior:
        ax.fill_between(lives, median[1], median[2], color=BLUE, alpha=0.2, lw=0, label="90% band of the median")
        ax.plot(lives, early[1], color=RED, lw=1.3, label="95/95 design curve")
    failed = ~tests.runout
    ax.plot(tests.cycles[failed], tests.amplitude[failed], "o", color=INK, ms=4, alpha=0.75, label="Failure")
    if tests.runout.any():
        stopped = tests.cycles[tests.runout], tests.amplitude[tests.runout]
        ax.plot(*stopped, "o", color=ORANGE, mfc="white", ms=5, label="Run-out")
        arrow = {"arrowstyle": "<|-", "color": ORANGE, "lw": 1, "shrinkB": 3}
        for point in sorted(set(zip(*stopped, strict=True)))[:150]:
            ax.annotate("", point, (22, 0), textcoords="offset points", arrowprops=arrow)
    low, high = tests.amplitude.min(), tests.amplitude.max()
    margin = (high / low) ** 0.3 * 1.04
    ax.set(xlim=(lives[0], lives[-1]), ylim=(low / margin, high * margin))
    return finished(ax, "upper right")


def plot_residuals(fit: SNFit, ax: "Axes | None" = None) -> "Axes":
    """Each test's standard normal score against its amplitude. A run-out's true score is higher than shown.

    Parameters
    ----------
    fit : SNFit
        Of any S-N shape.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> tests = {"stress": [400, 400, 350, 350, 300, 300], "cycles": [5e4, 7e4, 1.2e5, 1.9e5, 3.1e5, 5e5]}
    >>> probfat.plot_residuals(probfat.Basquin().fit_mle(tests)).get_xlabel()
    'Amplitude [MPa]'
    """
    tests, scores = fit.tests, residuals(fit)
    ax = prepared(ax, f"Amplitude [{tests.unit}]", "Residual [standard deviations]")
    ax.axhspan(-1.645, 1.645, color=BLUE, alpha=0.1, lw=0, label="Holds 90% of tests if the model is right")
    ax.axhline(0, color=GREY, lw=0.8)
    ax.plot(tests.amplitude[~tests.runout], scores[~tests.runout], "o", color=INK, ms=4, alpha=0.75, label="Failure")
    if tests.runout.any():
        stopped = tests.amplitude[tests.runout], np.maximum(scores[tests.runout], -3.5)
        ax.plot(*stopped, "^", color=ORANGE, mfc="white", ms=6, label="Run-out: at least this")
    reach = max(3.5, np.abs(scores[~tests.runout]).max(), scores.max()) + 0.3
    ax.set_ylim(-reach, reach + 1.2)
    return finished(ax, "upper right")
