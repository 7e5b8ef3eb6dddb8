"""Answers about one stress or one life."""

from collections.abc import Sequence
from typing import Any

from probfat import units
from probfat.calibration.sn.fit import DESIGN_CURVES, SNFit, cycles_of, load_in
from probfat.errors import InputError
from probfat.io.sn_tests import SNTests

DEFAULT_PROBABILITIES = (0.5, 0.05, 0.001)


def parse_question(text: str, tests: SNTests) -> tuple[str, float]:
    """("stress", amplitude in the tests' unit) or ("cycles", life). A bare number must fit only one of them."""
    amount, unit = units.split(text)
    if not unit:
        as_stress = tests.amplitude.min() / 4 <= amount <= tests.amplitude.max() * 2
        as_life = amount >= min(tests.cycles[~tests.runout].min(), 1000)
        if as_stress == as_life:
            raise InputError(f'is it a stress or a life? Write "{text} {tests.unit}" or "{text} cycles".')
        unit = "cycles" if as_life else tests.unit
    if unit.lower() in ("cycle", "cycles"):
        return "cycles", cycles_of(amount)
    return "stress", load_in(f"{amount!r} {unit}", tests.unit)


def answer(fit: SNFit, kind: str, value: float, probabilities: Sequence[float]) -> dict[str, Any]:
    """Lives at a stress, or strengths at a life: predictive quantiles with bounds, and the design values."""
    design = fit.design_life if kind == "stress" else fit.design_strength
    return {
        kind: value,
        "quantiles": [
            {"probability": p} | fit.quantile_at(value, p, kind == "stress").to_dict() for p in probabilities
        ],
        "design": {name: float(design(value, *levels)) for name, levels in DESIGN_CURVES.items() if fit.is_posterior},
    }
