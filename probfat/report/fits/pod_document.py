"""The result of a detection fit, and plots of detection curves."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from probfat.calibration.pod.fit import PodFit
from probfat.calibration.pod.model import DetectionCurve
from probfat.formatting import number
from probfat.life.inputs import Point
from probfat.life.inspection.detection import Detection
from probfat.report.axes import BLUE, GREY, INK, ORANGE, finished, prepared
from probfat.report.document import Document, Plot, Section
from probfat.report.fits.fit_sections import fit_document, fit_section

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_pod(fit: PodFit, ax: "Axes | None" = None) -> "Axes":
    """The detection curve with its band, each trial's outcome, and the share found in groups of like size.

    Parameters
    ----------
    fit : Fit
        Of `DetectionCurve`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> trials = {"size [mm]": [0.5, 1, 1.2, 1.5, 2, 2.5, 3, 4], "hit": [0, 0, 1, 0, 1, 0, 1, 1]}
    >>> probfat.plot_pod(probfat.DetectionCurve().fit_mle(trials)).get_legend_handles_labels()[1]
    ['POD', 'Hits and misses']
    """
    tests = fit.tests
    ax = prepared(
        ax, f"Size [{tests.unit}]" if tests.unit else "Size", "Probability of detection", "x" * fit.is_logarithmic
    )
    sizes = _sizes(fit)
    pod, lower, upper = fit.probability_of_detection(sizes)
    ax.plot(sizes, pod, color=BLUE, lw=2, label="POD")
    if fit.is_posterior:
        ax.fill_between(sizes, lower, upper, color=BLUE, alpha=0.2, lw=0, label="90% credible band")
    found = tests.response >= fit.options["threshold"] if tests.is_signal else tests.response > 0
    ax.plot(tests.size, np.where(found, 1.04, -0.04), "|", color=INK, ms=7, alpha=0.5, label="Hits and misses")
    if len(tests) >= 30:
        groups = np.array_split(np.argsort(tests.size), min(len(tests) // 10, 12))
        ax.plot(
            [np.median(tests.size[g]) for g in groups],
            [found[g].mean() for g in groups],
            "o",
            color=ORANGE,
            ms=4,
            label="Share found",
        )
    ax.axhline(0.9, color=GREY, lw=0.8, ls=":")
    return finished(ax, "center right")


def plot_given_pod(pod: Detection, ax: "Axes") -> "Axes":
    """A curve that the study states, with its table's points if it has them."""
    prepared(ax, f"Size, as {pod.measure} [mm]", "Probability of detection", "x")
    table, sizes = pod.miss_table(Point(), None), np.geomspace(1e-3, 1e3, 1500)
    scores = np.linspace(-4, 4, 33)[:, None]
    found = np.average(table.detection(sizes, scores), axis=0, weights=np.exp(-(scores[:, 0] ** 2) / 2))
    changing = sizes[np.flatnonzero((found > found[0] + 0.002) & (found < found[-1] - 0.002))]
    ax.plot(sizes, found * Point()[pod.ceiling], color=BLUE, lw=2, label="POD")
    if pod.points is not None:
        ax.plot(
            pod.points.sizes(),
            pod.points.y / (100 if pod.points.y_unit == "%" else 1),
            "o",
            color=ORANGE,
            ms=4,
            label="Table",
        )
    if len(changing):
        ax.set_xlim(changing[0] / 1.5, changing[-1] * 1.5)
    return finished(ax, "lower right")


def pod_section(fit: PodFit, name: str, title: str, brief: bool) -> Section:
    size = f"size{f' in {fit.tests.unit}' if fit.tests.unit else ''}"
    note = f"POD = F((x - mu) / sigma), where x is {'ln of the ' if fit.is_logarithmic else 'the '}{size}."
    if "sigma_flaw" in fit.parameters:
        note += " Each flaw shifts mu by its own amount, with standard deviation sigma_flaw."
    plot = Plot(name, "The trials and the fitted curve.", partial(plot_pod, fit))
    return fit_section(title, fit, [plot], note, DetectionCurve.meanings, brief)


def pod_document(fit: PodFit) -> Document:
    parameters, unit = fit.parameters, fit.tests.unit or ""
    headline = (
        f"Half of the flaws are found at {parameters['a50'].text(unit)}, and 90% at {parameters['a90'].text(unit)}."
    )
    if np.isfinite(parameters.get("a90_95", np.nan)):
        headline += f" a90/95 is {number(parameters['a90_95'])} {unit}".rstrip() + "."
    sizes = _sizes(fit)
    names = f"size [{unit}]" if unit else "size", "pod", "lower", "upper"
    curve = dict(zip(names, (sizes, *fit.probability_of_detection(sizes)), strict=True))
    return fit_document(
        "Detection curve",
        fit,
        headline,
        [pod_section(fit, "pod", "Probability of detection", True)],
        {"pod-curve": curve},
    )


def _sizes(fit: PodFit) -> np.ndarray:
    smallest, largest = fit.tests.size.min(), fit.tests.size.max()
    end = float(np.clip(1.5 * fit.parameters["a90"], 1.05 * largest, 3 * largest))
    return np.geomspace(smallest / 1.1, end, 100) if fit.is_logarithmic else np.linspace(smallest / 2, end, 100)
