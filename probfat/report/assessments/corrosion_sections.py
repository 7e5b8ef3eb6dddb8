"""What a result of first cracking adds to the report: the sites that carry the risk, and the calibrations."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from probfat import formatting
from probfat.calibration.sn.fit import SNFit
from probfat.formatting import listed, number, percent
from probfat.inference.measured import MeasuredFit
from probfat.life.curve import LifeCurve
from probfat.report.axes import BLUE, RED, Axes, finished, prepared
from probfat.report.document import Grid, Plot, Section, files_grid
from probfat.report.fits.measured_document import measured_section
from probfat.report.fits.sn_document import sn_sections
from probfat.report.scans.cell_sections import plot_cells
from probfat.report.scans.scan_document import plot_heights, plot_worst
from probfat.studies.methods.initiation_study import InitiationStudy
from probfat.studies.results.assessment import Assessment
from probfat.studies.scan import Scan

_MOST_SHOWN, _LEAST_SHARE = 8, 1e-4
# Each measure's heading and unit, and that unit in mm.
_COLUMNS = {
    "count": ("Count", "", 1),
    "x": ("x", "mm", 1),
    "y": ("y", "mm", 1),
    "depth": ("Depth", "µm", 1e-3),
    "radius": ("Radius", "µm", 1e-3),
    "kt": ("Kt", "", 1),
    "roughness": ("Roughness", "µm", 1e-3),
    "optical": ("Optical", "µm", 1e-3),
    "kf": ("Kf", "", 1),
    "kg": ("Kg", "", 1),
}
_LENGTHS = ("x", "y", "width", "height", "depth", "radius", "roughness", "optical")


def corrosion_facts(assessment: Assessment) -> dict[str, str | None]:
    details, sites, unit = assessment.curve.details, assessment.curve.spots, assessment.curve.life_unit
    found: dict[str, str | None] = {}
    if sites:
        noun, rows = "notches" if "notches" in details else "cells", _leading(sites)[:3]
        carriers = [f"{sites['name'][i]} ({percent(sites['share'][i])})" for i in rows]
        carriers += [f"the plain area ({percent(plain)})"] if (plain := details["plain_area_share"]) > 0.01 else []
        found[noun.capitalize()] = f"{details[noun]:,}; the largest typical Kf is {number(details['kf_max'])}"
        found["Risk is carried by"] = listed(carriers)
    if "stacked_bound_kf" in details:
        life = formatting.life(details["stacked_bound_median_life"], unit)
        found["Stacked 99% bounds"] = f"Kf {number(details['stacked_bound_kf'])}, a median life to crack of {life}"
    return found


def corrosion_sections(assessment: Assessment) -> list[Section]:
    study = assessment.study
    assert isinstance(study, InitiationStudy)
    sections = [_risk_section(assessment, study)] if assessment.curve.spots else []
    for fit in assessment.fits.values():
        if isinstance(fit, MeasuredFit):
            sections.append(measured_section(fit, brief=False))
        elif isinstance(fit, SNFit):
            sections += sn_sections(fit, brief=False)
    return sections


def site_tables(curve: LifeCurve) -> dict[str, dict[str, Any]]:
    columns = {f"{name} [mm]" if name in _LENGTHS else name: values for name, values in curve.spots.items()}
    return {"risk-shares": columns} if columns else {}


def _leading(sites: dict[str, np.ndarray]) -> list[int]:
    return [i for i in range(min(len(sites["share"]), _MOST_SHOWN)) if i == 0 or sites["share"][i] >= _LEAST_SHARE]


def _risk_section(assessment: Assessment, study: InitiationStudy) -> Section:
    curve, scan = assessment.curve, study.notches and study.notches.scanned
    sites, parts = curve.spots, []
    if isinstance(scan, Scan):
        ranked = _by_risk(scan, sites)
        parts.append(
            Plot("risk-map", "The scan. Numbers mark the notches that carry the risk.", partial(plot_heights, ranked))
        )
        parts.append(
            Plot("risk-notches", "Those notches; dark is low. Exclude any that is dirt.", partial(plot_worst, ranked))
        )
    elif "x" in sites or "y" in sites:
        parts.append(Plot("risk-map", "Each one's share of the risk of a first crack.", partial(_plot_shares, sites)))
    if isinstance(scan, Scan) or not parts:
        parts.append(
            Plot(
                "risk-shares", "The typical Kf, times any Kg, and the share of the risk.", partial(_plot_ranking, sites)
            )
        )
    shown = {
        name: heading
        for name, heading in _COLUMNS.items()
        if name in sites and (name not in ("count", "kg") or (sites[name] != 1).any())
    }
    rows = [
        [
            sites["name"][i],
            *(number(sites[name][i] / scale) for name, (*_, scale) in shown.items()),
            percent(sites["share"][i]),
        ]
        for i in _leading(sites)
    ]
    header = ["Name", *(f"{title} [{unit}]" if unit else title for title, unit, _ in shown.values()), "Share"]
    life = curve.details["shares_at_life"]
    cracked = "ever crack" if np.isinf(life) else f"have cracked by {formatting.life(life, curve.life_unit)}"
    note = f"Shares are among the parts that {cracked}."
    readings = [table.reading for table in (study.notches, study.cells) if table]
    readings += [*(gradient.map.reading for gradient in study.gradients), *study.loading.readings]
    shares = Grid("By share of the risk", header, rows, note, brief=True)
    return Section("Where it cracks", [*parts, shares, *files_grid("Files read", readings)])


def _by_risk(scan: Scan, sites: dict[str, np.ndarray]) -> Scan:
    """The scan with only the leading notches, in their order."""
    rows = {f"notch {notch}": i for i, notch in enumerate(scan.notches["id"])}
    order = [rows[sites["name"][i]] for i in _leading(sites)]
    return replace(scan, notches={name: column[order] for name, column in scan.notches.items()})


def _plot_shares(sites: dict[str, np.ndarray], ax: Axes) -> None:
    from matplotlib.colors import LogNorm

    top = max(100 * sites["share"].max(), 1e-9)
    plot_cells(
        sites, np.maximum(100 * sites["share"], top / 1e3), "Share of the risk [%]", ax, norm=LogNorm(top / 1e3, top)
    )


def _plot_ranking(sites: dict[str, np.ndarray], ax: Axes) -> None:
    prepared(ax, "Kf", "Share of the risk [%]", "y")
    factors, shares, leading = sites["kf"] * sites["kg"], np.maximum(100 * sites["share"], 1e-4), _leading(sites)
    ax.plot(factors, shares, "o", color=BLUE, ms=4, alpha=0.6, mew=0, label="Lower shares are drawn at 0.0001%")
    for i in leading[:4]:
        ax.plot(factors[i], shares[i], "o", color=RED, ms=5)
        ax.annotate(
            sites["name"][i],
            (factors[i], shares[i]),
            (-6, 3),
            textcoords="offset points",
            ha="right",
            fontsize=8,
            parse_math=False,
        )
    ax.set_ylim(5e-5, 300)
    finished(ax, "upper left")
