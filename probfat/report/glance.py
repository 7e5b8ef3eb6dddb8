"""A result at a glance, for `.plot()` and for a notebook: its answer, warnings, first plot and main tables."""

from typing import Any

from probfat.calibration.sn.fit import SNFit
from probfat.inference.fit import Fit
from probfat.life.curve import LifeCurve
from probfat.notebook import Shown, html_of, plot_of
from probfat.report.assessments.life_plots import plot_life_curve
from probfat.report.document import Plot
from probfat.report.fits.sn_plots import plot_sn
from probfat.report.page import render_page, render_plot
from probfat.report.results import document_of

plot_of.register(LifeCurve, plot_life_curve)
plot_of.register(SNFit, plot_sn)  # its document would first compute the design values


@plot_of.register(Fit)
def _first_plot(fit: Fit, ax: Any) -> Any:
    return document_of(fit).parts(Plot)[0].draw(ax)


@html_of.register(Shown)
def glance(result: Any) -> str:
    document = document_of(result)
    plots = [plot for plot in document.parts(Plot) if plot.name != "chain"][:1]
    return render_page(document, {plot.name: render_plot(plot) for plot in plots}, "glance.html")
