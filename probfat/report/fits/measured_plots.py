"""Plots of the calibrations of notches, roughness and strain-life."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from probfat.calibration.notch.peterson import log_errors
from probfat.calibration.strain_life.curves import StrainCurves
from probfat.inference.measured import MeasuredFit
from probfat.mechanics.notch_sensitivity import FORMS, beta_shapes, sensitivity
from probfat.numerics.arrays import CREDIBLE_ENDS, Flags, Floats
from probfat.numerics.clusters import cluster, cluster_means
from probfat.report.axes import BLUE, GREY, INK, ORANGE, finished, prepared
from probfat.uncertainty.resampling import stratified_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS, _POINTS, _MOST_MARKS = 4000, 50, 4000


def plot_sensitivity(fit: MeasuredFit, ax: "Axes | None" = None) -> "Axes":
    """q against the root radius."""
    tests, (drawn, rng) = fit.tests, _draws(fit)
    ax = prepared(ax, f"Root radius [{_pretty(tests.units['radius'])}]", "Notch sensitivity q", "x")
    radii = np.geomspace(tests["radius"].min() / 2, tests["radius"].max() * 2, _POINTS)
    curves = sensitivity(radii, drawn["alpha"], FORMS[fit.options["form"]])
    if "sigma" in drawn:
        seen = curves * np.exp(drawn["sigma"] * rng.standard_normal((_DRAWS, 1)))
    else:
        seen = special.betaincinv(*beta_shapes(curves, drawn["sigma_half"], drawn["lambda"]), rng.random((_DRAWS, 1)))
    _bands(ax, fit, radii, curves, seen, "notches")
    _marks(ax, tests["radius"], tests["q"], tests["runout"], "v")
    ax.set_ylim(bottom=0)
    return finished(ax, "lower right")


def plot_largest_factors(fit: MeasuredFit, ax: "Axes | None" = None) -> "Axes":
    """Each specimen's Kf against the range that its own notches predict."""
    tests, notches, typical, ends = fit.tests, fit.tests.notches, fit.typical, []
    ax = prepared(ax, "Median Kf that the specimen's notches predict", "Kf of the test")
    levels = np.log((notches["kt"] - 1) * sensitivity(notches["radius"], typical["alpha"], FORMS[fit.options["form"]]))
    errors = log_errors(tests)
    for test, error in enumerate(errors):
        mine, counts = (column[notches["test"] == test] for column in (levels, notches["count"]))
        labels, sd = cluster(mine[:, None], mine, counts, 40), np.hypot(typical["sigma"], error)
        grid = mine.max() + sd * np.linspace(-3, 8, 111)
        below = special.log_ndtr((grid[:, None] - cluster_means(mine, labels, counts)) / sd) @ np.bincount(
            labels, counts
        )
        ends.append(1 + np.exp(np.interp(np.log([0.5, *CREDIBLE_ENDS]), below, grid)))
    median, lower, upper = np.transpose(ends)
    ax.vlines(median, lower, upper, color=BLUE, alpha=0.3, lw=3, label="90% predicted")
    ax.axline((median.min(), median.min()), slope=1, color=GREY, lw=1)
    _marks(ax, median, tests["kf"], tests["runout"], "v")
    return finished(ax, "upper left")


def plot_roughness_line(fit: MeasuredFit, ax: "Axes | None" = None) -> "Axes":
    tests, (drawn, rng) = fit.tests, _draws(fit)
    label = f"{tests.facts['metric'].capitalize()} of the cell that cracked [{_pretty(tests.units['roughness'])}]"
    ax = prepared(ax, label, "Kf of the plate")
    roughness = np.linspace(0, 1.1 * tests["roughness"].max(), _POINTS)
    lines = drawn["intercept"] + drawn["slope"] * roughness
    _bands(ax, fit, roughness, lines, lines + drawn["sigma"] * rng.standard_normal((_DRAWS, 1)), "plates")
    _marks(ax, tests["roughness"], tests["kf"], tests["runout"], "v")
    return finished(ax, "upper left")


def plot_ultrasonic(fit: MeasuredFit, ax: "Axes | None" = None) -> "Axes":
    tests, (drawn, rng) = fit.tests, _draws(fit)
    unit = _pretty(tests.units["roughness"])
    ax = prepared(ax, f"Optical Rq [{unit}]", f"Ultrasonic Rq [{unit}]", "xy")
    optical, errors = (
        np.geomspace(tests["optical"].min(), tests["optical"].max(), _POINTS),
        rng.standard_normal((2, _DRAWS, 1)),
    )
    signal = np.exp(drawn["intercept"] + drawn["slope"] * np.log(optical))
    floor = drawn["noise"] * np.exp(np.hypot(drawn["noise_log_sd"], drawn.get("noise_specimen_sd", 0)) * errors[0])
    seen = np.sqrt(floor**2 + signal * np.exp(drawn["sigma"] * errors[1]))
    _bands(ax, fit, optical, np.sqrt(drawn["noise"] ** 2 + signal), seen, "cells")
    shown = slice(None, None, 1 + len(tests) // _MOST_MARKS)
    ax.plot(
        tests["optical"][shown],
        tests["ultrasonic"][shown],
        "o",
        color=INK,
        ms=2.5,
        alpha=0.35,
        mew=0,
        label="Cells",
        zorder=1,
    )
    ax.axhline(fit.parameters["noise"], color=ORANGE, lw=1, ls="--", label="Noise floor")
    return finished(ax, "upper left")


def plot_strain_life(fit: MeasuredFit, ax: "Axes | None" = None) -> "Axes":
    """Strain against life, with the two lines."""
    tests, (drawn, rng) = fit.tests, _draws(fit)
    ax = prepared(ax, "Cycles", "Strain amplitude [%]", "xy")
    strains, errors = (
        np.geomspace(tests["strain"].min() / 1.3, tests["strain"].max() * 1.2, 90),
        rng.standard_normal((2, _DRAWS, 1)),
    )
    curves, longest = StrainCurves(_with_modulus(fit, drawn)), 5 * tests["cycles"].max()
    medians, seen = (
        np.exp(np.minimum(curves.log_life(strains, curves.limit(u), u) + drawn["sigma"] * e, np.log(100 * longest)))
        for u, e in ((0.0, 0.0), errors)
    )
    _shade(ax.fill_betweenx, fit, 100 * strains, medians, seen, "specimens")
    ax.plot(np.median(medians, axis=0), 100 * strains, color=BLUE, lw=1.8, label="Median")
    best, lives = _with_modulus(fit, fit.typical), np.array([tests["cycles"].min() / 4, longest])
    ax.plot(
        lives,
        100 * best["sigma_f"] / best["modulus"] * (2 * lives) ** best["b"],
        color=GREY,
        lw=1,
        ls="--",
        label="Elastic",
    )
    ax.plot(lives, 100 * best["epsilon_f"] * (2 * lives) ** best["c"], color=GREY, lw=1, ls=":", label="Plastic")
    _marks(ax, tests["cycles"], 100 * tests["strain"], tests["runout"], ">")
    ax.set(xlim=tuple(lives), ylim=(100 * strains[0], 100 * strains[-1]))
    return finished(ax, "upper right")


def plot_cyclic_curve(fit: MeasuredFit, ax: "Axes | None" = None) -> "Axes":
    tests, drawn = fit.tests, _with_modulus(fit, _draws(fit)[0])
    ax = prepared(ax, "Strain amplitude [%]", f"Stress amplitude [{tests.units['stress']}]")
    strains = np.linspace(1e-5, 1.1 * tests["strain"].max(), _POINTS)
    stresses = drawn["sigma_f"] * np.exp(drawn["b"] * StrainCurves(drawn).lines.log_reversals(strains))
    _bands(ax, fit, 100 * strains, stresses, None, "")
    if "stress" in tests:
        known = np.isfinite(tests["stress"])
        _marks(ax, 100 * tests["strain"][known], tests["stress"][known], np.zeros(known.sum(), bool), "")
    return finished(ax, "lower right")


def _draws(fit: MeasuredFit) -> tuple[dict[str, Floats], np.random.Generator]:
    index = stratified_choice(fit.draws.weights, _DRAWS)
    return fit.draws.at(index[:, None]), np.random.default_rng(0)


def _with_modulus(fit: MeasuredFit, values: dict) -> dict:
    return {"modulus": fit.tests.facts["modulus"]} | values


def _pretty(unit: str) -> str:
    return "µm" if unit == "um" else unit


def _bands(ax: "Axes", fit: MeasuredFit, x: Floats, curves: Floats, seen: Floats | None, noun: str) -> None:
    _shade(ax.fill_between, fit, x, curves, seen, noun)
    ax.plot(x, np.median(curves, axis=0), color=BLUE, lw=1.8, label="Fitted curve")


def _shade(
    fill: Callable[..., Any], fit: MeasuredFit, at: Floats, curves: Floats, seen: Floats | None, noun: str
) -> None:
    if seen is not None:
        fill(at, *np.quantile(seen, CREDIBLE_ENDS, axis=0), color=BLUE, alpha=0.13, lw=0, label=f"90% of {noun}")
    if fit.is_posterior:
        lower, upper = np.quantile(curves, CREDIBLE_ENDS, axis=0)
        fill(at, lower, upper, color=BLUE, alpha=0.3, lw=0, label="90% band of the curve")


def _marks(ax: "Axes", x: Floats, y: Floats, runout: Flags, arrow: str) -> None:
    ax.plot(x[~runout], y[~runout], "o", color=INK, ms=4, alpha=0.75, label="Tests")
    if runout.any():
        ax.plot(x[runout], y[runout], arrow, color=ORANGE, mfc="white", ms=6, label="Run-outs")
