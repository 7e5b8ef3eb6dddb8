"""The result of a calibration of notches, roughness or strain-life."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from probfat.calibration.notch.peterson import NotchModel
from probfat.calibration.roughness.line import RoughnessLine
from probfat.calibration.roughness.ultrasonic import UltrasonicRoughness
from probfat.calibration.strain_life.model import StrainLife
from probfat.formatting import number
from probfat.inference.measured import MeasuredFit
from probfat.report.document import Document, Plot, Section
from probfat.report.fits import measured_plots as plots
from probfat.report.fits.fit_sections import fit_document, fit_section


class _Kind(NamedTuple):
    """`headline` and `equation` are filled from the parameters and the units."""

    title: str
    meanings: dict[str, str]
    headline: str
    equation: str
    plots: dict[str, tuple[str, Callable[..., Any]]]


_KINDS = {
    "notch": _Kind(
        "Notch sensitivity",
        NotchModel.meanings,
        "q is one half at a root radius alpha, in {radius}, of {alpha}.",
        "q = 1 / (1 + {ratio}), with the root radius r in {radius}.",
        {"notch-sensitivity": ("The notches that cracked, and the fitted curve.", plots.plot_sensitivity)},
    ),
    "extreme-value": _Kind(
        "Notch sensitivity",
        NotchModel.meanings,
        "alpha, in {radius}, is {alpha}, and each notch's ln(Kf - 1) scatters by {sigma}.",
        "Each notch has Kf - 1 = (Kt - 1) exp(sigma e) / (1 + {ratio}), with the root radius r in {radius}.",
        {
            "largest-kf": (
                "Nine tests in ten should lie on their bar; a run-out's Kf is lower.",
                plots.plot_largest_factors,
            )
        },
    ),
    "roughness": _Kind(
        "Roughness line",
        RoughnessLine.meanings,
        "For each {roughness} of roughness, Kf rises by {slope}. Plates scatter by {sigma}.",
        "Kf = intercept + slope R + sigma e, with R in {roughness}.",
        {"roughness-line": ("The plates, and the fitted line.", plots.plot_roughness_line)},
    ),
    "ultrasonic": _Kind(
        "Ultrasonic calibration",
        UltrasonicRoughness.meanings,
        "The slope is {slope}, and the noise floor, in {roughness}, is {noise}.",
        "ln(U^2 - noise^2) = intercept + slope ln(optical) + sigma e, in {roughness}.",
        {"ultrasonic": ("Every reading counts, those below the floor too.", plots.plot_ultrasonic)},
    ),
    "strain-life": _Kind(
        "Strain-life curve",
        StrainLife.meanings,
        "The exponents are b = {b} and c = {c}, and ln N scatters by {sigma}.",
        "strain = sigma_f / E (2N)^b + epsilon_f (2N)^c, with stresses in {stress}{known_modulus}.",
        {
            "strain-life": ("The tests and the fitted curve.", plots.plot_strain_life),
            "cyclic-curve": ("The cyclic curve that follows from the lines.", plots.plot_cyclic_curve),
        },
    ),
}


def measured_section(fit: MeasuredFit, brief: bool) -> Section:
    kind = _KINDS[fit.kind]
    drawn = [Plot(name, text, partial(draw, fit)) for name, (text, draw) in kind.plots.items()]
    return fit_section(kind.title, fit, drawn, _filled(kind.equation, fit), kind.meanings, brief)


def measured_document(fit: MeasuredFit) -> Document:
    kind, tests = _KINDS[fit.kind], fit.tests
    worked_back = {name: tests[name] * 1 for name in ("row", "cycles", "runout", "kf", "kf_error") if name in tests}
    tables = {"notch-factors": worked_back} if "kf_error" in tests else {}
    return fit_document(kind.title, fit, _filled(kind.headline, fit), [measured_section(fit, brief=True)], tables)


def _filled(text: str, fit: MeasuredFit) -> str:
    modulus, is_neuber = fit.tests.facts.get("modulus"), fit.options.get("form") == "neuber"
    return text.format(
        **{name: repr(value) for name, value in fit.parameters.items()},
        **fit.tests.units,
        ratio="sqrt(alpha / r)" if is_neuber else "alpha / r",
        known_modulus=f" and E = {number(modulus)}" if modulus else "",
    )
