"""The class of study for each method. Each loads when it is first asked for."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from probfat.errors import InputError, located, require_choice

METHODS = {
    "safe-life": "safe_life.SafeLifeStudy",
    "damage-tolerance": "damage_tolerance.DamageToleranceStudy",
    "corrosion": "corrosion.CorrosionStudy",
    "total-life": "total_life.TotalLifeStudy",
    "maintenance": "maintenance.MaintenanceStudy",
}


def method_of(content: Mapping[str, Any]) -> Any:
    """The class of study that these keys ask for."""
    with located("method"):
        if "method" not in content:
            raise InputError(f'is missing. Put it above the first table, as method = "{next(iter(METHODS))}".')
        require_choice("method", str(content["method"]), METHODS)
    module, name = METHODS[content["method"]].split(".")
    return getattr(import_module(f"{__package__}.{module}"), name)
