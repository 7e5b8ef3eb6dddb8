"""probfat: how likely a metal part is to have failed by a given life, and how far to trust that number."""

from importlib import import_module
from typing import Any

from probfat import content as _content  # noqa: F401  (notes the files before any of them is loaded)
from probfat.version import __version__

# Each name loads its module on first use, so that a command imports only what it needs.
_HOMES = {
    "Basquin": "calibration.sn.models",
    "BetaPeterson": "calibration.notch.peterson",
    "ConvergenceWarning": "errors",
    "DetectionCurve": "calibration.pod.model",
    "Distribution": "uncertainty.distributions",
    "Estimate": "estimate",
    "ExtremeValue": "calibration.notch.extreme_value",
    "Fit": "inference.fit",
    "InputError": "errors",
    "LifeCurve": "life.curve",
    "Loading": "life.loads.loading",
    "LogPeterson": "calibration.notch.peterson",
    "ParisGrowth": "calibration.growth.model",
    "ProbfatWarning": "errors",
    "RandomFatigueLimit": "calibration.sn.models",
    "RandomFatigueLimitLife": "calibration.sn.distribution",
    "RoughnessLine": "calibration.roughness.line",
    "SNCurve": "life.stress_life.sn_basis",
    "Sampler": "inference.sampler.sampling",
    "StrainLife": "calibration.strain_life.model",
    "StrengthCurve": "life.stress_life.strength_curve",
    "Stromeyer": "calibration.sn.models",
    "UltrasonicRoughness": "calibration.roughness.ultrasonic",
    "assess": "studies.running",
    "assess_fleet": "studies.fleet.running",
    "compare": "inference.comparison",
    "load_fit": "calibration.saved",
    "plot_crack_growth": "report.assessments.crack_plots",
    "plot_damage": "report.assessments.damage_plots",
    "plot_failure_diagram": "report.assessments.crack_plots",
    "plot_growth": "report.fits.growth_document",
    "plot_hazard": "report.assessments.life_plots",
    "plot_heights": "report.scans.scan_document",
    "plot_interval_risk": "report.assessments.crack_plots",
    "plot_kt": "report.scans.scan_document",
    "plot_life_curve": "report.assessments.life_plots",
    "plot_pod": "report.fits.pod_document",
    "plot_residuals": "report.fits.sn_plots",
    "plot_sn": "report.fits.sn_plots",
    "rainflow": "mechanics.rainflow",
    "read_growth": "calibration.growth.rates",
    "read_loading": "life.loads.loading",
    "read_notch_tests": "studies.factor_tests",
    "read_pod": "io.detection_tests",
    "read_roughness": "studies.factor_tests",
    "read_sn": "io.sn_tests",
    "read_specimens": "studies.factor_tests",
    "read_strain_life": "io.strain_tests",
    "read_ultrasonic": "io.scans.cell_tables",
    "safe_life": "life.stress_life.safe_life",
    "scan": "studies.scan",
    "sensitivity": "studies.sensitivity.running",
    "validate": "studies.validation.running",
    "write_report": "report.results",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'probfat' has no attribute {name!r}")
    return getattr(import_module(f"probfat.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
