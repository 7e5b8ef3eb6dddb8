"""The [failure_diagram] table: the largest crack that the part bears under a limit load."""

from typing import Any

import numpy as np
from pydantic import Field, StrictBool

from probfat.errors import InputError
from probfat.life.cracks.crack import Geometry
from probfat.life.inputs import Point
from probfat.life.part import Material
from probfat.mechanics.fracture import Diagram, critical_sizes
from probfat.mechanics.geometries.solution import Solution
from probfat.numerics.arrays import Floats
from probfat.settings import Converted, KeyedError, PositiveStress, Settings, Toughness


def _is_assessable(solution: type[Solution]) -> bool:
    return solution.knows_section and not solution.is_part_through


class Configuration(Geometry):
    stress: PositiveStress | None = Field(
        default=None, description="This configuration's own limit stress, if that differs."
    )

    def prepare(self) -> None:
        if not _is_assessable(self.find(self.geometry)):
            names = [name for name, kind in Solution.registered.items() if _is_assessable(kind)]
            raise KeyedError(("geometry", f"must be a through crack: {', '.join(names)}."))
        super().prepare()


class FailureDiagram(Settings):
    """The failure assessment diagram under a limit load: the keys of `[failure_diagram]` in a study file.

    It needs the material's `yield_strength`, `ultimate` and `modulus`.

    Parameters
    ----------
    stress : stress
        The remote stress under the limit load.
    toughness : stress intensity, optional
        The diagram's own, if it differs from the material's.
    yield_plateau : bool
        Whether the material yields on a plateau.
    configurations : list of dict
        Through-crack geometries to assess instead of the crack's own. The smallest critical size counts.

    Examples
    --------
    >>> round(probfat.FailureDiagram(stress="50 ksi").stress)  # in MPa
    345
    """

    stress: PositiveStress = Field(description="The remote stress under the limit load.")
    toughness: Toughness | None = Field(
        default=None, description="The diagram's own toughness, if it differs from the material's."
    )
    yield_plateau: StrictBool = Field(default=False, description="Whether the material yields on a plateau.")
    configurations: Converted[list[Configuration]] = Field(
        default=[],
        description="Through-crack geometries to assess instead of the crack's own. The smallest critical size counts.",
    )

    def require_material(self, material: Material) -> None:
        needs = ["yield_strength", "ultimate", "modulus", *["toughness"] * (self.toughness is None)]
        if missing := [key for key in needs if getattr(material, key) is None]:
            raise InputError(*(f"material.{key}: is missing, and the failure diagram needs it." for key in missing))

    def diagram(self, point: Point, material: Material, stress: Any = None) -> Diagram:
        inputs = stress or self.stress, self.toughness or material.toughness, material.yield_strength, material.ultimate
        numbers: list[Any] = [point[value or 0.0] for value in (*inputs, material.modulus)]
        numbers[3] = np.maximum(numbers[2], numbers[3])
        return Diagram(*numbers)._replace(plateau=float(self.yield_plateau))

    def critical_sizes(self, point: Point, material: Material) -> list[Floats]:
        """In mm, for each configuration."""
        return [critical_sizes(one.at(point), self.diagram(point, material, one.stress)) for one in self.configurations]
