"""One mission's loads."""

from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, StrictBool

from probfat import units
from probfat.errors import InputError
from probfat.formatting import number
from probfat.io.load_files import Blocks, Signal
from probfat.io.tables.table import Reading
from probfat.life.clock import Clock
from probfat.life.inputs import Point
from probfat.life.loads.segments import Segment
from probfat.mechanics import mean_stress as rules
from probfat.mechanics.miner import KNEE_CYCLES, VARIANTS
from probfat.mechanics.rainflow import rainflow, turning_points
from probfat.numerics.arrays import Floats, Integers
from probfat.settings import Converted, FixedPositive, KeyedError, Positive, Settings, keyed, median_of, one_of
from probfat.uncertainty.distributions import Distribution

_SPELLINGS = {"smith-watson-topper": "swt"}


class Spectrum(NamedTuple):
    """Stress amplitudes and means in MPa, and cycles in one mission; the last axis runs over blocks."""

    amplitude: Floats
    mean: Floats
    cycles: Floats

    def scaled(self, factor: Floats | float) -> "Spectrum":
        """`factor` broadcasts with the axes before the last."""
        column = np.asarray(factor)[..., None]
        return Spectrum(self.amplitude * np.abs(column), self.mean * column, self.cycles)

    def with_extremes_of(self, exact: "Spectrum") -> "Spectrum":
        """With the cycles that reach highest and lowest, though no times: they span the outer hysteresis loop."""
        ends = [np.argmax(exact.mean + exact.amplitude), np.argmin(exact.mean - exact.amplitude)]
        return Spectrum(*map(np.append, self, (exact.amplitude[ends], exact.mean[ends], np.zeros(2))))


class Loading(Settings):
    """One mission, repeated until the part fails. The arguments are the keys of `[loading]` in a study file.

    Each number of a block, and `factor`, `walker_exponent` and `damage_sum`, may be a `Distribution`.

    Parameters
    ----------
    segments : list of dict
        The mission's parts, in the order flown. A block has two of `amplitude`, `range`, `max`, `min`, `mean` (each a
        stress) and `ratio`, and its `cycles`; `amplitude` or `range` alone is fully reversed. A `file` takes the
        options of `read_loading`.
    duration : str, optional
        What a mission is worth, such as "4 h", "1 flight" or "300 km". Without it, life is in cycles.
    factor : float, default 1
        Multiplies every stress, amplitude and mean alike.
    mean_stress : str, optional
        The mean-stress rule, such as "goodman", "swt", "walker" or "none". Without it, a mean that differs from the
        tests' gets Goodman's rule, or "swt" if there is no ultimate strength, and a warning.
    walker_exponent : float, optional
        With "walker": the exponent on the amplitude, up to 1.
    compression_credit : bool, optional
        Whether a compressive mean lengthens life. Unless given, it does only under a chosen "swt" or "walker", and on
        a strain-life curve.
    miner : "original", "haibach" or "elementary", default "original"
        What cycles below the fatigue limit do. Under "original", no damage.
    knee_cycles : float, optional
        The life, in cycles, at which "haibach" and "elementary" leave the curve.
    damage_sum : float, default 1
        Miner's sum at failure.

    Examples
    --------
    >>> blocks = [{"amplitude": "300 MPa", "cycles": 2}, {"amplitude": "150 MPa", "cycles": 256}]
    >>> curve = probfat.SNCurve(model="basquin", unit="MPa", beta0=42, beta1=-5, sigma=0.3)
    >>> round(probfat.safe_life(curve, probfat.Loading(segments=blocks, duration="1 flight")).median_life, -2)
    71600.0
    """

    segments: Converted[list[Segment]] = Field(
        min_length=1,
        description="One mission's files and blocks, in the order flown. A block has two keys that fix its cycle; "
        "`amplitude` or `range` alone is fully reversed.",
    )
    duration: str | None = Field(
        default=None,
        description='What a mission is worth, such as `"4 h"`, `"1 flight"` or `"300 km"`. Without it, life is in '
        "cycles.",
    )
    factor: Positive = Field(default=1.0, description="Multiplies every stress, amplitude and mean alike.")
    mean_stress: Annotated[str | None, one_of("mean-stress rule", [*rules.RULES, *_SPELLINGS])] = Field(
        default=None,
        description="Without it, a mean that differs from the tests' gets Goodman's rule, or `swt` if there is no "
        "ultimate strength, and a warning. A strain-life curve takes `swt` or `none`.",
    )
    walker_exponent: Positive | None = Field(
        default=None, description="With `walker`: the exponent on the amplitude, up to 1."
    )
    compression_credit: StrictBool | None = Field(
        default=None,
        description="Whether a compressive mean lengthens life; unless given, only under a chosen `swt` or "
        "`walker`, and on a strain-life curve.",
    )
    miner: Annotated[str, one_of("variant of Miner's rule", VARIANTS)] = Field(
        default="original", description="What cycles below the fatigue limit do. Under `original`, no damage."
    )
    knee_cycles: FixedPositive = Field(
        default=KNEE_CYCLES, description="The life at which `haibach` and `elementary` leave the curve."
    )
    damage_sum: Positive = Field(default=1.0, description="Miner's sum at failure.")

    def prepare(self) -> None:
        entries = []
        if (self.mean_stress == "walker") != (self.walker_exponent is not None):
            entries.append(("walker_exponent", 'goes with mean_stress = "walker". Give both or neither.'))
        elif median_of(self.walker_exponent or 1.0) > 1:
            entries.append(("walker_exponent", "must not exceed 1. Metals lie between 0.3 and 0.9."))
        try:
            self.clock  # noqa: B018 (reads the duration)
        except InputError as error:
            entries += keyed("duration", error)
        if entries:
            raise KeyedError(*entries)

    @property
    def rule(self) -> str | None:
        return _SPELLINGS.get(self.mean_stress or "", self.mean_stress)

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(self.duration, float(self.spectrum(Point()).cycles.sum()))

    @cached_property
    def counted(self) -> Spectrum:
        """The cycles of all files, before `factor`.

        Signals are joined in order and closed on themselves, so the largest swing counts once a mission.
        """
        return self._counted_by_segment[0]

    @cached_property
    def order(self) -> Integers:
        """The spectrum's blocks in the order flown. Joined signals stand where the first of them does."""
        inline = [i for i, segment in enumerate(self.segments) if segment.content is None]
        return np.argsort(np.r_[inline, self._counted_by_segment[1]], kind="stable")

    @cached_property
    def _counted_by_segment(self) -> tuple[Spectrum, Integers]:
        return self._count(np.ones(len(self.segments)))

    def local_spectrum(self, factors: Floats) -> Spectrum:
        """The typical mission where each segment's stresses are multiplied by its own factor."""
        whole = self.spectrum(Point(), self._count(factors)[0])
        inline = [factor for factor, segment in zip(factors, self.segments, strict=True) if segment.content is None]
        by_block = np.r_[inline, np.ones(len(whole.cycles) - len(inline))]
        return Spectrum(whole.amplitude * np.abs(by_block), whole.mean * by_block, whole.cycles)

    def joined_signal(self) -> Floats | None:
        """The mission's turning points before `factor`, if it is made of signals alone that each run once."""
        signals = [s.content.values for s in self.segments if isinstance(s.content, Signal) and s.repeat == 1]
        return np.concatenate(list(map(turning_points, signals))) if len(signals) == len(self.segments) else None

    def scaling_inputs(self) -> list[Distribution]:
        """The distributions that multiply every stress alike."""
        candidates, (only, *others) = [self.factor], self.segments
        keys = only.given("amplitude", "range", "max", "min", "mean") if only.content is None and not others else []
        sizes = [getattr(only, key) for key in keys if getattr(only, key) != 0]
        candidates += sizes if len(sizes) == 1 else []
        return [candidate for candidate in candidates if isinstance(candidate, Distribution)]

    def _count(self, factors: Floats) -> tuple[Spectrum, Integers]:
        files = [segment.content for segment in self.segments]
        places = [i for i, file in enumerate(files) if isinstance(file, Blocks)]
        parts = [
            Spectrum(file.amplitude, file.mean, file.cycles).scaled(factor)
            for file, factor in zip(files, factors, strict=True)
            if isinstance(file, Blocks)
        ]
        signals = [
            (s.content.values if factor == 1 else s.content.values * factor, s.repeat)
            for s, factor in zip(self.segments, factors, strict=True)
            if isinstance(s.content, Signal)
        ]
        if signals:
            passes = [(np.concatenate([turning_points(values) for values, _ in signals]), 1.0)]
            for values, times in passes + [(values, repeat - 1) for values, repeat in signals if repeat > 1]:
                ranges, means, counts = rainflow(values, repeating=True)
                parts.append(Spectrum(ranges / 2, means, counts * times))
                places.append(next(i for i, file in enumerate(files) if isinstance(file, Signal)))
        amplitude, mean, cycles = (np.concatenate([np.zeros(0), *(part[i] for part in parts)]) for i in range(3))
        real = (amplitude > 0) & (cycles > 0)
        segments = np.repeat(np.array(places, dtype=int), [len(part.cycles) for part in parts])
        return Spectrum(amplitude[real], mean[real], cycles[real]), segments[real]

    def spectrum(self, point: Point, counted: Spectrum | None = None) -> Spectrum:
        """The whole mission at a point. `counted` stands in for the files' cycles, when they are binned."""
        blocks = [segment.block(point) for segment in self.segments if segment.content is None]
        columns = []
        for i, from_files in enumerate(counted or self.counted):
            inline_values = (
                np.stack(np.broadcast_arrays(*(block[i] for block in blocks)), axis=-1) if blocks else np.zeros(0)
            )
            columns.append(
                np.concatenate(
                    [inline_values, np.broadcast_to(from_files, (*inline_values.shape[:-1], len(from_files)))], axis=-1
                )
            )
        factor = point[self.factor][..., None]
        return Spectrum(columns[0] * factor, columns[1] * factor, columns[2])

    def log_life_per_mission(self, point: Point) -> Floats:
        """ln of what a mission counts as. In cycles, that varies with the blocks' own counts."""
        if self.duration is not None:
            return np.log(self.clock.per_mission)
        cycles = self.counted.cycles.sum() + sum(point[s.cycles] for s in self.segments if s.content is None)
        return np.log(np.where(cycles > 0, cycles, 1))

    @property
    def readings(self) -> list[Reading]:
        return [segment.content.reading for segment in self.segments if segment.content is not None]

    def assumptions(self) -> list[str]:
        found = [sentence for reading in self.readings for sentence in reading.named(reading.assumptions)]
        if any(isinstance(segment.content, Signal) for segment in self.segments):
            found.append(
                "The mission repeats: its signals were joined, and rainflow's residue closed into full cycles."
            )
        if any(s.content is None and s.given("max", "min", "mean", "ratio") == [] for s in self.segments):
            found.append("A block without a mean or ratio was taken as fully reversed.")
        return found

    def warnings(self) -> list[str]:
        found = [sentence for reading in self.readings for sentence in reading.named(reading.warnings)]
        spans = [getattr(segment.content, "seconds", None) or 0.0 for segment in self.segments]
        if all(spans) and units.kind_of(self.clock.unit) == "time":
            span = sum(spans) / units.scale(self.clock.unit, "time")
            if not 0.8 < span / self.clock.per_mission < 1.25:
                found.append(
                    f"The load files span {number(span)} {self.clock.unit}, but a mission counts as {self.duration}."
                )
        return found


def read_loading(source: Any, **keys: Any) -> Loading:
    """Read a mission from one table. For several segments, use `Loading`.

    Parameters
    ----------
    source : path, DataFrame, dict of columns or array
        A signal, which is counted by rainflow; blocks of cycles; or amplitude and mean against time. A load without a
        unit is in MPa.
    frequency : frequency, optional
        For amplitude against time: the rate of cycles, such as "15 Hz".
    scale : float or stress, optional
        Multiplies the loads: a number, or the stress for one of their units, such as "12 MPa" for a force in kN.
    repeat : float, default 1
        How often the table runs in one mission.
    ratio : float, optional
        The stress ratio of blocks that give no mean.
    **keys
        `column`, `unit`, `sheet`, `decimal` and `encoding` as in `read_sn`, and the other arguments of `Loading`.

    Returns
    -------
    Loading
        The mission.

    Examples
    --------
    >>> mission = probfat.read_loading({"force [kN]": [-20, 20, -5, 5]}, scale="12 MPa", duration="2 h")
    >>> curve = probfat.SNCurve(model="basquin", unit="MPa", beta0=42, beta1=-5, sigma=0.3)
    >>> life = probfat.safe_life(curve, mission)
    >>> f"{life.median_life:.3g} {life.life_unit}"
    '4.36e+06 h'
    """
    segment_keys = {key: keys.pop(key) for key in list(keys) if key in Segment.model_fields}
    return Loading(segments=[Segment(file=source, **segment_keys)], **keys)
