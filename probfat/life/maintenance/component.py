"""One part of a maintenance plan."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainValidator

from probfat.errors import InputError
from probfat.io.parts.part_values import consequence_of, cycles_a_year, force_of
from probfat.settings import FixedPositive, FixedReal, KeyedError, Settings, Takes, fixed_in


def _label(value: Any) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool):
        raise InputError("must be text. Put it in quotes.")
    return str(value).strip()


def flat_keys(keys: dict[str, Any]) -> dict[str, Any]:
    """A part's keys, with those of a [material] table, as the other methods have, among them."""
    table = keys.get("material")
    if not isinstance(table, Mapping):
        return keys
    return {**table, **keys, "material": table.get("name"), "name": keys.get("name")}


Label = Annotated[str | None, PlainValidator(_label)]
_Stress = Annotated[float | None, fixed_in("stress", positive=True)]
_Length = Annotated[float | None, fixed_in("length", positive=True)]


class Component(Settings):
    """Stresses are in MPa, lengths in mm, the load in kN and the frequency in cycles a year.

    Every key is optional here, since a study may give it for a material or for all of its parts.
    """

    name: Annotated[Label, Takes("text")] = Field(default=None, description="What the plan calls the part.")
    material: Annotated[Label, Takes("text")] = Field(
        default=None, description="One of the study's materials, or a library entry."
    )
    sn: Annotated[Any, Takes("table or text")] = Field(
        default=None,
        description="The curve, unless `material` gives it: the keys of `[sn]`; or the name of a library entry, a "
        "material, a fit or a file of tests.",
    )
    stress: _Stress = Field(
        default=None, description="The largest tensile stress at the working load, notches included."
    )
    ratio: FixedReal | None = Field(default=None, description="The cycle's minimum over its maximum, from -1 up to 1.")
    frequency: Annotated[float | None, PlainValidator(cycles_a_year), Takes("rate")] = Field(
        default=None,
        description='How often the part is loaded, in calendar time, such as `"20 / year"`. Needed unless the '
        "consequence is `none`.",
    )
    consequence: Annotated[
        str | None, PlainValidator(consequence_of), Takes("`single-failure`, `multiple-failures`, `none`")
    ] = Field(default=None, description="Whether one failure injures or costs much, only several do, or none does.")
    thickness: _Length = Field(default=None, description="Of the member that would crack. Category 4 needs it.")
    working_load: Annotated[float | None, PlainValidator(force_of), Takes("force or mass")] = Field(
        default=None, description="For the proof load."
    )
    growth_rate: _Length = Field(
        default=None,
        description="What a crack of 1% of the thickness grows in a cycle. Category 4 needs it, or `growth`.",
    )
    growth: Annotated[Any, Takes("table or text")] = Field(
        default=None, description="The keys of `[growth]`, or a library entry's name."
    )
    geometry_factor: FixedPositive | None = Field(default=None, description="Y in K = Y S sqrt(pi a); 1 unless given.")
    yield_strength: _Stress = Field(default=None, description="Checked against the working and proof stresses.")
    ultimate: _Stress = Field(default=None, description="Ultimate tensile strength, checked likewise.")
    toughness: Annotated[float | None, fixed_in("stress intensity", positive=True)] = Field(
        default=None,
        description="A part whose crack of 2% of the thickness is critical is refused. NASGRO's `q` needs it.",
    )

    aliases: ClassVar[dict[str, str]] = {"yield": "yield_strength"}

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**flat_keys(values))

    def prepare(self) -> None:
        entries = []
        if self.ratio is not None and not -1 <= self.ratio < 1:
            entries.append(("ratio", f"is {self.ratio:g}, and a plan covers -1 up to 1. Assess the part's safe life."))
        if self.growth is not None and self.growth_rate is not None:
            entries.append(("growth", "and growth_rate both say how fast a crack grows. Keep one."))
        if entries:
            raise KeyedError(*entries)

    def over(self, *shared: "Component") -> "Component":
        """These keys, and for those left out the first of `shared` that gives them."""
        values: dict[str, Any] = {}
        for layer in (self, *shared):
            stated = {key: getattr(layer, key) for key in layer.given(*Component.model_fields)}
            if values.keys() & {"growth", "growth_rate"}:  # two ways to say one thing
                stated = {key: value for key, value in stated.items() if key not in ("growth", "growth_rate")}
            values = stated | values
        return Component.model_construct(**values)
