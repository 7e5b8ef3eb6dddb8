"""The report of the built-in suite, and the same as a page of the manual."""

from pathlib import Path

from probfat.formatting import number
from probfat.report.document import Document, Grid, Section
from probfat.studies.validation.suite import Outcome, Suite

_INTRODUCTION = """\
# Validation

`probfat validate` computes every case below afresh, exits with 1 if one misses, and writes this page as
`validation.md`. `make docs` copies it here. To judge predictions against your own tests, see
[validating against tests](validating.md); for whether 90% means 90%, see [honesty](honesty.md).

Each expected value is a published number, or comes from a closed form or a quadrature that shares no code with what it
checks. The cases show that the arithmetic is right. They do not show that a model suits your part."""


def suite_document(suite: Suite) -> Document:
    areas = {
        outcome.case.area: [each for each in suite.outcomes if each.case.area == outcome.case.area]
        for outcome in suite.outcomes
    }
    tally = [[area, str(len(cases)), str(sum(each.passed for each in cases))] for area, cases in areas.items()]
    summary = [Grid("Cases", ["Area", "Cases", "Passed"], tally, brief=True)]
    if missed := [outcome for outcome in suite.outcomes if not outcome.passed]:
        summary.append(_cases("Missed", missed, brief=True))
    grids = [_differences(suite), *(_cases(area, cases) for area, cases in areas.items())]
    sources = Grid("Publications", [], [[name, text] for name, text in suite.publications.items()])
    sections = [Section("Summary", list(summary)), Section("Cases", [*grids, sources]), Section("Record", [])]

    def write_page(path: Path) -> None:
        text = "\n\n".join([_INTRODUCTION, suite.headline(), *map(_markdown, [*grids, sources])])
        path.write_text(f"{text}\n", encoding="utf-8", newline="\n")

    columns = ("name", "area", "expected", "computed", "tolerance", "passed", "source")
    tables = {"cases": {name: [case[name] for case in suite.cases] for name in columns}}
    title = "probfat against published numbers and closed forms"
    return Document.of(suite, title, sections, tables=tables, files={"validation.md": write_page})


def _cases(title: str, outcomes: list[Outcome], brief: bool = False) -> Grid:
    rows = [
        [
            outcome.case.name,
            number(outcome.expected, 6),
            number(outcome.computed, 6),
            f"{number(100 * outcome.case.tolerance, 2)}%",
            "pass" if outcome.passed else "FAIL",
            *([outcome.case.source] * (not brief)),
        ]
        for outcome in outcomes
    ]
    return Grid(
        title, ["Case", "Expected", "Computed", "Tolerance", "Verdict", *["Source"] * (not brief)], rows, brief=brief
    )


def _differences(suite: Suite) -> Grid:
    rows = [
        [
            outcome.case.name,
            number(outcome.case.differs.published, 6),
            number(outcome.computed, 5),
            outcome.case.differs.reason,
        ]
        for outcome in suite.outcomes
        if outcome.case.differs
    ]
    note = "None of these is tuned away. Each is also a case below, held to an independent value."
    return Grid("Where probfat differs from a reference", ["Case", "Reference", "probfat", "Why"], rows, note)


def _markdown(grid: Grid) -> str:
    header = grid.header or ["Name", "Publication"]
    lines = [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *grid.rows]]
    return "\n\n".join(filter(None, [f"## {grid.title}", "\n".join(lines), grid.note]))
