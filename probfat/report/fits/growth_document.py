"""The result of a growth fit, and its plot."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from probfat.calibration.growth.fit import GrowthFit
from probfat.calibration.growth.model import ParisGrowth
from probfat.formatting import number, percent
from probfat.report.axes import BLUE, INK, finished, prepared
from probfat.report.document import Document, Plot, Section
from probfat.report.fits.fit_sections import fit_document, fit_section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 4000


def plot_growth(fit: GrowthFit, ax: "Axes | None" = None) -> "Axes":
    """The tests' rates against the range of K, the median law, and the band that holds 90% of specimens.

    Parameters
    ----------
    fit : Fit
        Of `ParisGrowth`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> rates = {"delta_k [MPa m^0.5]": [8, 10, 14, 20, 25, 30], "rate [nm]": [48, 110, 260, 850, 1500, 2800]}
    >>> probfat.plot_growth(probfat.ParisGrowth().fit_mle(rates)).get_legend_handles_labels()[1]
    ['Tests', '90% of specimens', 'Median']
    """
    tests = fit.tests
    k_unit, rate_unit = (
        f" [{unit}{per}]" if unit else "" for unit, per in ((tests.k_unit, ""), (tests.rate_unit, "/cycle"))
    )
    ax = prepared(ax, f"Range of K{k_unit}", f"Growth rate{rate_unit}", "xy")
    delta_k, rng = np.geomspace(*tests.tested, 40), np.random.default_rng(0)
    index = rng.choice(len(fit.draws), 4000, p=fit.draws.weights)
    log_c, m = fit.specimen_law(fit.draws.at(index), *rng.standard_normal((2, 4000)))
    lower, median, upper = np.exp(np.quantile(log_c[:, None] + m[:, None] * np.log(delta_k), [0.05, 0.5, 0.95], axis=0))
    shown = slice(None, None, 1 + len(tests.rate) // _MOST_POINTS)
    ax.plot(tests.delta_k[shown], tests.rate[shown], "o", color=INK, ms=2.5, alpha=0.35, mew=0, label="Tests")
    ax.fill_between(delta_k, lower, upper, color=BLUE, alpha=0.25, lw=0, label="90% of specimens")
    ax.plot(delta_k, median, color=BLUE, lw=1.6, label="Median")
    return finished(ax, "upper left")


def growth_section(fit: GrowthFit, brief: bool) -> Section:
    tests = fit.tests
    units = (
        f"rate in {tests.rate_unit}/cycle and dK in {tests.k_unit}"
        if tests.rate_unit and tests.k_unit
        else "the file's units"
    )
    note = f"rate = C dK^m, with {units}."
    if fit.is_posterior:
        draws = fit.groups["posterior"]
        together = np.corrcoef(np.log(draws["C"]).ravel(), draws["m"].ravel())[0, 1]
        note += f" ln C and m correlate by {together:.3f}: use the saved fit, and not the two intervals."
    plot = Plot("growth-law", "The rates and the fitted law.", partial(plot_growth, fit))
    return fit_section("Growth law", fit, [plot], note, ParisGrowth.meanings, brief)


def growth_document(fit: GrowthFit) -> Document:
    parameters = fit.parameters
    headline = (
        f"The exponent m is {parameters['m']!r}, with C = {number(parameters['C'])}. Specimens differ in rate by about "
        f"{percent(parameters['sigma_specimen'])}."
    )
    return fit_document("Growth law", fit, headline, [growth_section(fit, brief=True)])
