"""A result at a glance, for `.plot()` and for a notebook: its answer, warnings, first plot and main tables."""

from functools import partial
from typing import Any

from probfat import formatting
from probfat.calibration.sn.fit import SNFit
from probfat.inference.fit import Fit
from probfat.life.curve import LifeCurve
from probfat.notebook import Shown, html_of, plot_of
from probfat.report.assessments.life_plots import plot_life_curve
from probfat.report.document import Document, Grid, Plot, Section
from probfat.report.fits.sn_plots import plot_sn
from probfat.report.page import render_page, render_plot
from probfat.report.results import document_of

_PROBABILITIES = (0.5, 1e-2, 1e-3, 1e-5, 1e-7)


plot_of.register(LifeCurve, plot_life_curve)
plot_of.register(SNFit, plot_sn)  # its document would first compute the design values


@plot_of.register(Fit)
def _first_plot(fit: Fit, ax: Any) -> Any:
    return document_of(fit).parts(Plot)[0].draw(ax)


@html_of.register(Shown)
def glance(result: Any) -> str:
    document = _curve_document(result) if isinstance(result, LifeCurve) else document_of(result)
    plots = [plot for plot in document.parts(Plot) if plot.name != "chain"][:1]
    return render_page(document, {plot.name: render_plot(plot) for plot in plots}, "glance.html")


def _curve_document(curve: LifeCurve) -> Document:
    rows, warned = [], []
    for probability in _PROBABILITIES:
        life, name = curve.life_with_band(probability), formatting.probability(probability)
        rows.append([name, "never reached" if life == float("inf") else life.text(curve.life_unit)])
        warned += curve.accuracy_at(life, probability).warnings(f"The life at {name}", of_life=True)
    parts: list[Grid | Plot] = [
        Plot("failure-probability", "Decide by the line.", partial(plot_life_curve, curve)),
        Grid("Lives", ["Failure probability", "Life"], rows, brief=True),
    ]
    headline = f"The median life is {formatting.life(curve.median_life, curve.life_unit)}."
    title = "Failure probability against life"
    return Document(title, headline, [*curve.warnings, *warned], curve.assumptions, [Section(title, parts)], {})
