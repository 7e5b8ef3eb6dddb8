"""One segment of a mission: a load file, or a block of equal cycles."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import number
from probfat.io.load_files import Blocks, Signal, read_loads
from probfat.life.inputs import Point
from probfat.numerics.arrays import Floats
from probfat.read_settings import READ_KEYS, ReadSettings
from probfat.settings import FixedPositive, KeyedError, Positive, PositiveStress, Real, Source, Stress, Takes, fixed_in

TAKEN_AS_MPA = "The load has no unit, and was taken to be in MPa (`unit` overrides)."
_SIZES = ("amplitude", "range", "max", "min")
_CYCLE_KEYS = (*_SIZES, "mean", "ratio")
_FILE_KEYS = (*READ_KEYS, "frequency", "scale", "repeat")
_FORMS = "amplitude and mean, max and min, or range and ratio"


class Segment(ReadSettings):
    file: Source = Field(default=None, description="A signal, blocks of cycles, or amplitude and mean against time.")
    frequency: Annotated[float | None, fixed_in("frequency", positive=True)] = Field(
        default=None, description="For a file of amplitude against time: the cycles in a second."
    )
    scale: Annotated[str | float | None, Takes("number or stress")] = Field(
        default=None,
        description='Multiplies the file: a number, or the stress for one of its units, such as `"12 MPa"` for a '
        "force in kN.",
    )
    repeat: FixedPositive = Field(default=1.0, description="How often the file runs in one mission.")
    amplitude: PositiveStress | None = Field(default=None, description="Half of a block's range.")
    range: PositiveStress | None = Field(default=None, description="Maximum minus minimum.")
    max: Stress | None = Field(default=None, description="The cycle's maximum.")
    min: Stress | None = Field(default=None, description="The cycle's minimum.")
    mean: Stress | None = Field(default=None, description="The cycle's mean; 0 if nothing else gives it.")
    ratio: Real | None = Field(
        default=None, description="Minimum over maximum; also for a file that gives no mean, and then one number."
    )
    cycles: Positive = Field(default=1.0, description="Cycles in the block; fractions count.")

    _content: Signal | Blocks | None = PrivateAttr(None)

    @property
    def content(self) -> Signal | Blocks | None:
        """The file, in MPa; None for a block."""
        return self._content

    def prepare(self) -> None:
        if self.file is not None:
            self._read_file()
            return
        self.refuse("applies only to a file. Leave it out.", *_FILE_KEYS)
        keys = self.given(*_CYCLE_KEYS)
        alone = keys in (["amplitude"], ["range"])
        if not alone and (len(keys) != 2 or keys in (["amplitude", "range"], ["mean", "ratio"])):
            raise InputError(f"has {' and '.join(keys) or 'no load'}. Give a file, or two keys: {_FORMS}.")
        with np.errstate(all="ignore"):
            amplitude, mean = self._amplitude_and_mean(Point())
        if not (amplitude > 0 and np.isfinite(amplitude + mean)):
            raise InputError(f"{' and '.join(keys)} give no cycle: the maximum must lie above the minimum.")

    def block(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """Amplitude, mean and count."""
        amplitude, mean = self._amplitude_and_mean(point)
        return np.abs(amplitude), mean, point[self.cycles]

    def _amplitude_and_mean(self, point: Point) -> tuple[Floats, Floats]:
        """Each key is one linear equation, a * amplitude + m * mean = value; two of them fix the cycle."""
        terms = {"amplitude": (1, 0), "range": (2, 0), "max": (1, 1), "min": (-1, 1), "mean": (0, 1)}
        equations: list[tuple[Any, Any, Floats]] = [
            (*terms[key], point[getattr(self, key)]) for key in self.given(*terms)
        ]
        ratio = point[-1.0 if self.ratio is None else self.ratio]
        equations.append((1 + ratio, ratio - 1, np.zeros(())))
        (a1, m1, v1), (a2, m2, v2) = equations[:2]
        determinant = a1 * m2 - a2 * m1
        return (v1 * m2 - v2 * m1) / determinant, (a1 * v2 - a2 * v1) / determinant

    def _read_file(self) -> None:
        self.refuse("does not go with a file. Use scale or repeat, or a segment of its own.", *_SIZES, "mean", "cycles")
        if not isinstance(self.ratio, float | None) or self.ratio == 1:
            raise KeyedError(("ratio", "of a file must be one number other than 1."))
        content = read_loads(self.file, self.read_options, self.frequency, self.ratio)
        factor = self._to_stress(content)
        if isinstance(content, Signal):
            if self.repeat % 1:
                raise KeyedError(("repeat", "of a signal must be a whole number."))
            self._content = Signal(content.values * factor, "MPa", content.reading)
        else:
            seconds = content.seconds and content.seconds * self.repeat
            loads = content.amplitude * abs(factor), content.mean * factor
            self._content = Blocks(*loads, content.cycles * self.repeat, "MPa", content.reading, seconds)

    def _to_stress(self, content: Signal | Blocks) -> float:
        with located("scale"):
            amount, unit = units.split(str(1 if self.scale is None else self.scale))
            if amount == 0:
                raise InputError("0 would remove the load. Give the stress for one unit of the file.")
            if unit and content.unit == "%":
                whole = f"{number(100 * amount)} {unit}"
                content.reading.warnings.append(f"scale is the stress for 1%, so 100% is {whole}.")
            if unit:
                return amount * units.scale(unit, "stress")
        if content.unit is None:
            content.reading.assumptions.append(TAKEN_AS_MPA)
        elif units.kind_of(content.unit) != "stress":
            raise InputError(
                f"{content.reading.source}: the load is in {content.unit}, which is not a stress. "
                f'Give the stress that one {content.unit} causes, such as scale = "12 MPa".'
            )
        return amount * units.scale(content.unit or "MPa", "stress")
