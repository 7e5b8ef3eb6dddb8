"""A safe life from quantile curves."""

import math
from functools import partial

from probfat import formatting
from probfat.report.axes import BLUE, RED, Axes, finished, prepared
from probfat.report.document import Document, Grid, Plot, Section, facts
from probfat.studies.results.quantile_assessment import QuantileAssessment
from probfat.studies.study_file import flattened


def quantile_document(assessment: QuantileAssessment) -> Document:
    table, unit = assessment.table, assessment.life_unit
    first = f"Life at {formatting.probability(table['probability'][0])}"
    lives = {first: table["life"][0], "Median life": assessment.median_life}
    texts = {name: "not known" if math.isnan(life) else formatting.life(life, unit) for name, life in lives.items()}
    answer: list[Grid | Plot] = [facts("Results", texts, brief=True)]
    if len(table["life"]) > 1:
        caption = "The line ends where the curves do: they say nothing of the probabilities beyond."
        answer.insert(0, Plot("failure-probability", caption, partial(_plot, assessment)))
    study = assessment.study
    keys = facts(f"Keys of {assessment.source}", {key: str(value) for key, value in flattened(study).items()})
    entries = [facts(each.title, {"Source": each.source, "Valid range": each.valid_range}) for each in study.entries]
    sections = [Section("Failure probability against life", answer), Section("Inputs", [keys, *entries])]
    return Document.of(assessment, assessment.title, sections, tables={"curve": table})


def _plot(assessment: QuantileAssessment, ax: Axes) -> Axes:
    ax = prepared(ax, f"Life [{assessment.life_unit}]", "Probability of failure", "xy")
    ax.plot(assessment.table["life"], assessment.table["probability"], color=BLUE, lw=2, label="Probability of failure")
    targets = [
        (assessment.life_at_target, assessment.target_probability, "o", "Life at the target probability"),
        (assessment.target_life, assessment.probability_at_target, "s", "Probability at the target life"),
    ]
    for life, chance, marker, label in targets:
        if life and chance and math.isfinite(life + chance):
            ax.plot(life, chance, marker, color=RED, label=label)
    return finished(ax, "lower right")
