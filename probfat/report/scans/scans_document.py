"""Several scans, ranked."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from probfat.formatting import counted, number
from probfat.report.assessments.fleet_document import failure_section
from probfat.report.document import Document, Grid, Section

_BRIEF, _ON_THE_PAGE = 10, 2000
_COLUMNS = ("scan", "kt_max", "worst_notch_kt", "notches", "sq_um", "missing", "warnings")


def scans_document(results: Iterable[tuple[str, dict[str, Any]]], failed: Mapping[str, str]) -> Document:
    """`results` are the scans' JSON objects, by file. There is at least one."""
    rows = sorted((_row(name, record) for name, record in results), key=lambda row: -row[1])
    columns = dict(zip(_COLUMNS, map(list, zip(*rows, strict=True)), strict=True))
    header = ["Scan", "Largest Kt", "Worst notch's Kt", "Notches", "Sq [µm]"]
    texts = [[f"{i:,}. {row[0]}", *map(number, row[1:5])] for i, row in enumerate(rows[:_ON_THE_PAGE], start=1)]
    grids = [Grid("The highest stress concentrations", header, texts[:_BRIEF], brief=True)]
    grids += [Grid("The others", header, texts[_BRIEF:], f"ranking.csv has all {len(rows):,}.")] * (len(rows) > _BRIEF)
    headline = f"Of {counted(len(rows), 'scan')}, {rows[0][0]} has the largest Kt: {number(rows[0][1])}."
    warned = sum(map(bool, columns["warnings"]))
    warnings = [f"Scans with warnings of their own, which ranking.csv gives: {warned:,}."] * bool(warned)
    return Document(
        "Scans by stress concentration",
        f"INCOMPLETE: {counted(len(failed), 'scan')} gave no result. " * bool(failed) + headline,
        warnings,
        ["Risk also depends on a notch's size and on the load. To rank by it, run a corrosion study as a fleet."],
        [*failure_section("Scans without a result", failed), Section("Ranking", [*grids])],
        {"ranking": columns["scan"], "warnings": warnings},
        {
            "ranking": {"rank": np.arange(1, len(rows) + 1)} | columns,
            "failed": {"scan": list(failed), "error": list(failed.values())},
        },
    )


def _row(name: str, result: dict[str, Any]) -> tuple:
    worst = result["worst"][0]["kt"] if result["worst"] else np.nan
    return (
        name,
        result["kt_max"],
        worst,
        result["notches"],
        result["sq_um"],
        result["missing"],
        " ".join(result["warnings"]),
    )
