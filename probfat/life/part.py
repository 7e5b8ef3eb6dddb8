"""The part and its material."""

from typing import Annotated, ClassVar

from pydantic import Field, StrictInt

from probfat.life.inputs import Point
from probfat.numerics.arrays import Floats
from probfat.settings import KeyedError, Life, Positive, PositiveStress, Settings, Toughness, fixed_in, median_of


class Material(Settings):
    """A material's static strength: the keys of `[material]` in a study file.

    Each value is text with its unit, or a `Distribution` of such values. A method asks for those that it needs.

    Parameters
    ----------
    ultimate : stress, optional
        Ultimate tensile strength, for Goodman's and Gerber's rules and the failure diagram.
    yield_strength : stress, optional
        For the failure diagram, and for the check that a notched section stays elastic.
    modulus : stress, optional
        Young's modulus, for the failure diagram.
    toughness : stress intensity, optional
        The K at which a crack runs.

    Examples
    --------
    >>> steel = probfat.Material(ultimate="160 ksi", toughness="60 MPa m^0.5")
    >>> round(steel.ultimate)  # in MPa
    1103
    """

    ultimate: PositiveStress | None = Field(
        default=None, description="Ultimate tensile strength, for Goodman's and Gerber's rules and the failure diagram."
    )
    yield_strength: PositiveStress | None = Field(
        default=None, description="For the failure diagram, and for the check that a notched section stays elastic."
    )
    modulus: PositiveStress | None = Field(default=None, description="Young's modulus, for the failure diagram.")
    toughness: Toughness | None = Field(default=None, description='The K at which a crack runs, such as `"60 MPa√m"`.')

    aliases: ClassVar[dict[str, str]] = {"yield": "yield_strength"}

    def prepare(self) -> None:
        if self.ultimate and self.yield_strength and median_of(self.yield_strength) > median_of(self.ultimate):
            raise KeyedError(("yield_strength", "lies above the ultimate strength. Check both."))


class Part(Settings):
    count: StrictInt = Field(
        default=1, ge=1, le=10**12, description="Like features or parts; the first failure counts."
    )
    survived: Life = Field(default=None, description="Service so far without failure.")
    area: Annotated[float | None, fixed_in("area", positive=True)] = Field(
        default=None,
        description="One feature's surface: for `crack.anomalies` that count in an area, or with the curve's "
        "`coupon_area`, to add the plain surface to the notches or cells.",
    )
    kt: Positive | None = Field(default=None, description="Elastic stress concentration factor.")
    q: Positive | None = Field(
        default=None, description="Notch sensitivity, with `kt`: Kf = 1 + q (Kt - 1). It is 1 unless given."
    )
    kf: Positive | None = Field(
        default=None, description="Fatigue notch factor, instead of `kt`; it multiplies amplitude and mean."
    )
    surface_factor: Positive = Field(
        default=1.0, description="The part's fatigue strength over the coupons', by finish."
    )
    size_factor: Positive = Field(default=1.0, description="The part's fatigue strength over the coupons', by size.")

    def prepare(self) -> None:
        entries = [
            (key, "must be 1 or more: it multiplies the stress.")
            for key in self.given("kt", "kf")
            if median_of(getattr(self, key)) < 1
        ]
        if self.kt is not None and self.kf is not None:
            entries.append(("kf", "and kt both give the notch's effect. Keep kf, or kt with q."))
        if self.q is not None and (self.kt is None or median_of(self.q) > 1):
            entries.append(("q", "goes with kt, and lies between 0 and 1."))
        if entries:
            raise KeyedError(*entries)

    def notch_factor(self, point: Point) -> Floats:
        if self.kt is not None:
            return 1 + point[self.q or 1.0] * (point[self.kt] - 1)
        return point[self.kf or 1.0]

    def strength_factor(self, point: Point) -> Floats:
        return point[self.surface_factor] * point[self.size_factor]

    def warnings(self) -> list[str]:
        return [
            f"part.{key} is above 1, which makes the part stronger than the coupons. It multiplies the strength."
            for key in ("surface_factor", "size_factor")
            if median_of(getattr(self, key)) > 1
        ]
