"""The report of what drives a life."""

from functools import partial
from typing import Any

import numpy as np

from probfat.formatting import number, probability
from probfat.report.axes import BLUE, GREY, ORANGE, Axes, finished, prepared
from probfat.report.document import Document, Grid, Plot, Section, facts
from probfat.studies.sensitivity.drivers import Drivers
from probfat.studies.sensitivity.priors import ANSWER_NAMES, POWERS, SENSITIVE, PriorSensitivity

_MOST_BARS = 14


def sensitivity_document(drivers: Drivers) -> Document:
    assessment, result = drivers.assessment, drivers.to_dict()
    caption = (
        "The first-order index is the share of the variance of ln life that would go if the factor were fixed. The "
        "total index adds its interactions with other factors. Whiskers are two standard errors."
    )
    meanings = facts("What each factor is", {factor.key: factor.meaning for factor in drivers.varied})
    sections = [
        Section("What drives the life", [Plot("sobol", caption, partial(_plot, drivers)), _indices(drivers), meanings]),
        Section("Scatter, or lack of knowledge", [_split(drivers)]),
    ]
    if drivers.priors:
        grids = [grid for prior in drivers.priors.values() for grid in _prior_grids(prior, assessment.curve.life_unit)]
        sections.append(Section("What the priors decide", list(grids)))
    sections.append(Section("Record", []))
    rows: list[dict[str, Any]] = [{"factor": key} | row for key, row in result["factors"].items()]
    tables = {"factors": {name: [row[name] for row in rows] for name in rows[0]}}
    title = f"Sensitivity: {assessment.title}"
    return Document.of(drivers, title, sections, result=result, tables=tables, fits=assessment.unconverged)


def _with_error(value: float, error: float) -> str:
    return f"{value:.3f} ± {error:.3f}"


def _indices(drivers: Drivers) -> Grid:
    rows = [
        [
            factor.key,
            factor.kind,
            _with_error(index.first, index.first_error),
            _with_error(index.total, index.total_error),
        ]
        for factor, index in zip(drivers.varied, drivers.factors.values(), strict=True)
    ]
    sobol = drivers.sobol
    note = (
        f"ln life has a standard deviation of {number(sobol.log_life_sd, 3)}. ± is the standard error, "
        f"from {sobol.samples:,} parts."
    )
    return Grid("Sobol indices of ln life", ["Factor", "Kind", "First-order", "Total"], rows, note, brief=True)


def _split(drivers: Drivers) -> Grid:
    share = drivers.all_knowledge
    rows = [["Scatter between parts", _with_error(1 - share.first, share.first_error)]]
    rows += [["Lack of knowledge", _with_error(share.first, share.first_error)]]
    rows += [
        [f"... of [{table}]", _with_error(index.first, index.first_error)] for table, index in drivers.knowledge.items()
    ]
    note = "Lack of knowledge is the share that would go, on average, if every fit and unknown value were exact."
    return Grid("Shares of the variance", ["Source", "Share"], rows, note)


def _prior_grids(prior: PriorSensitivity, unit: str) -> list[Grid]:
    powers = ["Half as strong", "As stated", "Twice as strong"]
    answers = [
        [f"{ANSWER_NAMES[name].capitalize()}{f' [{unit}]' * ('life' in name)}"]
        + [(number if "life" in name else probability)(by_power[power]) for power in POWERS]
        for name, by_power in prior.answers.items()
    ]
    parameters: dict[str, Any] = prior.parameters
    rows = [
        [name, *(number(row[p]) for p in POWERS), f"{row['prior']:.3f}", f"{row['likelihood']:.3f}", row["diagnosis"]]
        for name, row in parameters.items()
    ]
    note = (
        "The first three columns are posterior medians. The next two say how fast the posterior moves with the "
        f"strength of the priors and of the tests; above {SENSITIVE} is sensitive."
    )
    return [
        Grid(f"With other strengths of the priors of [{prior.key}]", ["Answer", *powers], answers, brief=True),
        Grid(f"Parameters of [{prior.key}]", ["Parameter", *powers, "To priors", "To tests", "Finding"], rows, note),
    ]


def _plot(drivers: Drivers, ax: Axes) -> Axes:
    ax = prepared(ax, "Share of the variance of ln life", "")
    shown = drivers.varied[:_MOST_BARS]
    places, indices = np.arange(len(shown)), [drivers.factors[factor.key] for factor in shown]
    for name, label, shift, alpha in (("first", "first-order", -0.19, 1.0), ("total", "total", 0.19, 0.45)):
        values, errors = (np.array([getattr(index, key) for index in indices]) for key in (name, f"{name}_error"))
        for kind, colour in (("scatter", BLUE), ("knowledge", ORANGE)):
            if (of_kind := np.array([factor.kind == kind for factor in shown])).any():
                style: dict[str, Any] = {"color": colour, "alpha": alpha, "label": f"{kind.capitalize()}, {label}"}
                ax.barh(places[of_kind] + shift, values[of_kind], 0.36, xerr=2 * errors[of_kind], ecolor=GREY, **style)
    ax.set_yticks(places, [factor.key for factor in shown], fontsize=9)
    ax.set(xlim=(0, 1), ylim=(max(len(shown), 4) - 0.4, -0.6))
    ax.grid(axis="y", visible=False)
    ax.figure.subplots_adjust(left=min(0.04 + 0.0098 * max(len(factor.key) for factor in shown), 0.5))
    return finished(ax, "lower right")
