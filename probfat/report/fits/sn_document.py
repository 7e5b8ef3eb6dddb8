"""The result of an S-N fit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from probfat.calibration.sn.checks import predictive_checks
from probfat.calibration.sn.fit import SNFit
from probfat.formatting import number, percent, probability
from probfat.io.writers import plain
from probfat.report.document import Document, Grid, Plot, Section, facts
from probfat.report.fits.fit_sections import fit_document, method_grids, parameter_grid, reading_grid
from probfat.report.fits.sn_plots import plot_residuals, plot_sn

_TERMS = {
    "slope_k": "Slope k",
    "scatter_TN": "Scatter of life TN (90% over 10%)",
    "scatter_TS": "Scatter of strength TS",
    "log10_life_sd": "Standard deviation of log10 N",
    "fatigue_limit": "Median fatigue limit",
}


def sn_document(
    fit: SNFit,
    answers: Sequence[dict[str, Any]] = (),
    comparison: Sequence[dict[str, Any]] = (),
    further_warnings: Sequence[str] = (),
) -> Document:
    """`answers` are those to questions about one stress or life, and `comparison` the rows of a LOO table."""
    unit, terms, design = fit.tests.unit, fit.engineering_terms(), fit.design_columns()
    warnings = fit.warnings + [w for at in answers for w in fit.outside_tests(at.get("stress"), at.get("cycles"))]
    warnings += further_warnings
    headline = f"The slope k is {terms['slope_k']!r}, and the scatter of life TN is {terms['scatter_TN']!r}."
    if "fatigue_limit" in terms:
        headline += f" The median fatigue limit is {terms['fatigue_limit'].text(unit)}."
    results: list[Grid | Plot] = [_design_grid(fit, design), *(_answer_grid(at, unit) for at in answers)]
    in_words = {_TERMS[name]: value.text(unit * (name == "fatigue_limit")) for name, value in terms.items()}
    results.append(facts("In an engineer's terms", in_words))
    if comparison:
        results.append(_comparison_grid(comparison))
    curve, checks = sn_sections(fit, brief=True)
    extras = {
        "engineering": {name: value.to_dict() for name, value in terms.items()},
        "design_curve": design,
        "at": answers,
        "comparison": comparison,
    }
    sections = [curve, Section("Design values", results), checks]
    document = fit_document("S-N fit", fit, headline, sections, {"design-curve": _with_units(design, unit)})
    return replace(document, warnings=warnings, result=plain(document.result | extras | {"warnings": warnings}))


def sn_sections(fit: SNFit, brief: bool) -> tuple[Section, Section]:
    """The curve with its tests, and the evidence that it can be trusted."""
    tests = fit.tests
    equation = f"{fit.maker.equation or 'The curve is that of ' + type(fit.maker).__name__}, with S in {tests.unit}."
    if not fit.is_posterior:
        equation += f" Log-likelihood of ln N: {fit.log_likelihood:.3f}."
    curve = Section(
        "S-N curve",
        [
            Plot("sn-curve", "The tests and the fitted curve. Arrows are run-outs.", partial(plot_sn, fit)),
            reading_grid(tests),
            parameter_grid(fit, equation, brief),
        ],
    )
    checks = [
        [
            check.name.capitalize(),
            number(check.observed, 3),
            f"{number(check.lower, 3)} to {number(check.upper, 3)}",
            "yes" if check.passed else "NO",
        ]
        for check in predictive_checks(fit)
    ]
    note = "Simulated campaigns are stopped as the real one was. A feature fails outside the central 99% of them."
    caption = "Each test against the curve fitted without it. A trend or a funnel means that the model is wrong."
    return curve, Section(
        "Checks of the S-N fit",
        [
            Plot("residuals", caption, partial(plot_residuals, fit)),
            Grid(
                "Tests against simulated campaigns", ["Feature", "Tests", "90% of simulations", "Agrees"], checks, note
            ),
            *method_grids(fit, fit.maker.meanings),
        ],
    )


def _with_units(design: dict[str, Any], unit: str) -> dict[str, Any]:
    columns = {
        name if name == "cycles" else f"{name} [{unit}]": v for name, v in design.items() if name != "extrapolated"
    }
    return columns | {"extrapolated": design["extrapolated"].astype(int)}


def _design_grid(fit: SNFit, design: dict[str, Any]) -> Grid:
    names = [name for name in design if name not in ("cycles", "extrapolated")]
    rows = [
        [f"{'* ' * bool(design['extrapolated'][i])}{number(life)}", *(number(design[name][i]) for name in names)]
        for i, life in enumerate(design["cycles"])
    ]
    meaning = "R90C90: 90% survive, with 90% confidence; 95/95 likewise."
    if not fit.is_posterior:
        meaning = "R90: 90% survive. These carry no confidence, so they are not design values."
    header = ["Cycles", *(name[0].upper() + name[1:] for name in names)]
    return Grid(f"Amplitude in {fit.tests.unit}", header, rows, f"{meaning} * is beyond the tested lives.", brief=True)


def _answer_grid(at: dict[str, Any], unit: str) -> Grid:
    title = (
        f"Cycles at {number(at['stress'])} {unit}"
        if "stress" in at
        else f"Amplitude in {unit} at {number(at['cycles'])} cycles"
    )
    rows = [
        [percent(q["probability"]) if q["probability"] >= 0.01 else probability(q["probability"])]
        + [number(q[end]) for end in ("estimate", "lower", "upper")]
        for q in at["quantiles"]
    ]
    rows += [[name, number(value), "", ""] for name, value in at["design"].items()]
    return Grid(title, ["Failed", "Estimate", "5%", "95%"], rows, brief=True)


def _comparison_grid(comparison: Sequence[dict[str, Any]]) -> Grid:
    rows = [
        [row["model"], *(f"{row[key]:.1f}" for key in ("elpd", "behind", "behind_se")), str(row["unreliable"])]
        for row in comparison
    ]
    note = "A model is clearly worse only if it is behind by more than twice the error."
    return Grid(
        "Models by LOO, best first", ["Model", "elpd", "Behind", "Error", "Doubtful tests"], rows, note, brief=True
    )
