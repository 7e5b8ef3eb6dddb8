"""The report of tests against their predictions."""

from functools import partial

import numpy as np

from probfat.formatting import number, percent, probability
from probfat.report.document import Document, Grid, Plot, Section, columns_text, facts
from probfat.report.reviews.validation_plots import plot_lives, plot_probabilities, plot_ratios
from probfat.studies.validation.comparison import Comparison
from probfat.studies.validation.ratio_gate import RatioGate

_MOST_LISTED = 500


def validation_document(comparison: Comparison) -> Document:
    reading = comparison.tests.reading
    parts: list[Grid | Plot] = [
        _ratio_grid(comparison) if isinstance(comparison.gate, RatioGate) else _coverage_grid(comparison)
    ]
    if len(comparison.sets) > 1 and not comparison.passed:
        parts.append(
            facts("Why not", {name: "; ".join(verdict.faults) for name, verdict in comparison.sets.items()}, True)
        )
    read = facts("What was read", {"File": reading.source, "Columns": columns_text(reading.columns)}, brief=True)
    sections = [
        Section("Verdict", [*parts, *_plots(comparison)]),
        Section("The tests", [_cases_grid(comparison)]),
        Section("Record", [read]),
    ]
    tables = {"cases": {name: [case[name] for case in comparison.cases] for name in comparison.cases[0]}}
    title = f"Validation: {reading.source}"
    return Document.of(comparison, title, sections, tables=tables, fits=comparison.predictions.unconverged)


def _plots(comparison: Comparison) -> list[Plot]:
    plots, median = [], comparison.predictions.median
    if isinstance(comparison.gate, RatioGate):
        caption = (
            "Each set's ratios. The thin bar is the prediction interval, which must lie in the shaded band; the thick "
            "bar is the confidence interval of the median ratio. A triangle is a run-out, whose true ratio is higher."
        )
        plots.append(Plot("ratios", caption, partial(plot_ratios, comparison)))
    if not np.isnan(comparison.predictions.probability).any():
        caption = (
            "The probability integral transform: the predicted probability of failing by each test's life. Right "
            "predictions keep to the diagonal. Above it, tests failed earlier than predicted, which is unsafe. A "
            "steep middle means that the predicted scatter is too wide, and steep ends that it is too narrow."
        )
        plots.append(Plot("probability-integral", caption, partial(plot_probabilities, comparison)))
    if len(np.unique(median[(median > 0) & (median < np.inf)])) > 1:
        caption = "Below the solid line, a test failed before its predicted median."
        plots.append(Plot("test-against-prediction", caption, partial(plot_lives, comparison)))
    return plots


def _span(interval: dict[str, float], digits: int = 3) -> str:
    return f"{number(interval['lower'], digits)} to {number(interval['upper'], digits)}"


def _ratio_grid(comparison: Comparison) -> Grid:
    rows = [
        [
            name,
            f"{verdict.tests:,}" + f" ({verdict.runouts:,} ran out)" * bool(verdict.runouts),
            number(verdict.figures["lowest_ratio"], 3),
            f"{number(verdict.figures['median_ratio']['estimate'], 3)} ({_span(verdict.figures['median_ratio'])})",
            _span(verdict.figures["prediction_interval"]),
            "pass" if verdict.passed else "FAIL",
        ]
        for name, verdict in comparison.sets.items()
    ]
    header = ["Set", "Tests", "Lowest", "Median (its interval)", "Prediction interval", "Verdict"]
    return Grid("Test life over predicted median life", header, rows, brief=True)


def _coverage_grid(comparison: Comparison) -> Grid:
    rows = []
    for name, verdict in comparison.sets.items():
        counts = [f"{verdict.figures[key]:,}" for key in ("early", "inside", "late")]
        share, low, high = (percent(end) if end else "0%" for end in verdict.figures["coverage"].values())
        least = number(min(verdict.figures["p_values"].values()), 2)
        rows.append([name, *counts, f"{share} ({low} to {high})", least, "pass" if verdict.passed else "FAIL"])
    note = "A run-out is shared between inside and late as its prediction says." * bool(comparison.tests.runout.any())
    header = ["Set", "Early", "Inside", "Late", "Coverage", "Least p", "Verdict"]
    return Grid("Tests against their predicted intervals", header, rows, note, brief=True)


def _cases_grid(comparison: Comparison) -> Grid:
    unit = f" [{comparison.predictions.unit}]" * bool(comparison.predictions.unit)
    has_sets, has_curves = bool(comparison.tests.sets), not np.isnan(comparison.predictions.probability).all()
    rows = []
    for case in comparison.cases[:_MOST_LISTED]:
        above = "> " * bool(case["runout"])
        rows.append(
            [
                case["name"],
                *([case["set"]] * has_sets),
                above + number(case["expected"], 6),
                number(case["computed"], 6),
                above + number(case["ratio"], 3),
                *([above + probability(case["probability"])] * has_curves),
                "" if case["passed"] else "outside",
            ]
        )
    header = [
        "Test",
        *["Set"] * has_sets,
        f"Life{unit}",
        f"Predicted{unit}",
        "Ratio",
        *["Probability"] * has_curves,
        "",
    ]
    note = f"The first {_MOST_LISTED}; cases.csv has all." * (len(comparison.cases) > _MOST_LISTED)
    return Grid("Each test", header, rows, note)
