"""Inspection plans: when each method looks, and how well."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from probfat.calibration.pod.fit import PodFit
from probfat.errors import InputError, Problems
from probfat.life.clock import Clock, stated_life
from probfat.life.inputs import Point
from probfat.life.inspection.detection import Detection, knowledge_only
from probfat.life.inspection.missed_cracks import Plan
from probfat.numerics.arrays import Floats, normalised
from probfat.settings import KeyedError, Positive, Settings, Takes, as_in_a_file, median_of

AUTO = "auto"


def _lives(value: Any) -> list[Any]:
    lives = value.tolist() if hasattr(value, "tolist") else value
    return [as_in_a_file(life) for life in (lives if isinstance(lives, list) else [lives])]


class InspectionKeys(Settings):
    name: str | None = Field(default=None, description="What the report calls it.")
    at: Annotated[Any, PlainValidator(_lives), Takes("list of lives")] = Field(
        default=[], description="When it takes place. Those up to `part.survived` are taken to have found nothing."
    )
    every: Annotated[str | float | None, Takes('life, or `"auto"`')] = Field(
        default=None, description='The interval; `"auto"` finds the longest that meets the target.'
    )
    first: Annotated[str | float | None, Takes('life, or `"auto"`')] = Field(
        default=None,
        description='The first of those; `"auto"` finds the latest. Unless given, it is one interval after the '
        'start, or after the last time under `at`. With `every = "auto"` it may equal `part.survived`: inspect '
        "now.",
    )
    coverage: Positive = Field(
        default=1.0,
        description="The chance that an inspection looks at the crack at all. Only as knowledge may it be a "
        "distribution.",
    )
    pod: Detection

    def prepare(self) -> None:
        entries = knowledge_only(self, "coverage")
        if self.at == [] and self.every is None:
            entries.append(("", "has no times. Give at, or every."))
        if self.first is not None and self.every is None:
            entries.append(("first", "goes with every."))
        if median_of(self.coverage) > 1:
            entries.append(("coverage", "is a probability, up to 1. Write 90% as 0.9."))
        if entries:
            raise KeyedError(*entries)

    @property
    def is_automatic(self) -> bool:
        return str(self.every).lower() == AUTO

    @property
    def starts_automatically(self) -> bool:
        return str(self.first).lower() == AUTO


@dataclass(frozen=True)
class Schedule:
    """One method's times, in the life unit: those `listed`, then one `every` so often (0 for never).

    The first of those is at `first`, or one interval after `origin`.
    """

    inspection: InspectionKeys
    fit: PodFit | None
    listed: tuple[float, ...]
    every: float
    first: float | None
    origin: float

    @classmethod
    def of(cls, inspection: InspectionKeys, fit: PodFit | None, clock: Clock, survived: float, key: str) -> "Schedule":
        problems = Problems()

        def life(value: Any, name: str) -> float:
            with problems.collect(f"{key}.{name}"):
                if (read := stated_life(value, clock)) or (read == 0 and name != "every"):
                    return read or 0.0
                raise InputError("must be above 0.")
            return 0.0

        listed = sorted(life(value, "at") for value in inspection.at)
        every = 0.0 if inspection.is_automatic or inspection.every is None else life(inspection.every, "every")
        first = None if inspection.first is None or inspection.starts_automatically else life(inspection.first, "first")
        if first is not None and listed and first <= listed[-1]:
            problems.found.append(f"{key}.first: must come after the times under at.")
        if first is not None and inspection.is_automatic and survived:
            if first < survived:
                problems.found.append(f"{key}.first: lies in the past. List inspections already done under at.")
            first = max(first, survived * (1 + 1e-6))  # due now, and not yet done
        problems.raise_any()
        to_be_planned = inspection.is_automatic or inspection.starts_automatically
        return cls(inspection, fit, tuple(listed), every, first, max([survived * to_be_planned, *listed]))

    def name(self, position: int) -> str:
        """`position` counts the study's inspections from 1."""
        return self.inspection.name or self.inspection.pod.stated.get("library") or f"Inspection {position}"

    @property
    def start(self) -> float:
        return self.origin + self.every if self.first is None else self.first

    def times(self, until: float, most: int = 10_000) -> Floats:
        count = int(min((until * (1 + 1e-12) - self.start) // self.every + 1, most)) if self.every else 0
        times = np.r_[self.listed, self.start + self.every * np.arange(max(count, 0))]
        return times[times <= until * (1 + 1e-12)]

    def up_to(self, life: float) -> "Schedule":
        return replace(self, listed=tuple(self.times(life)) if life else (), every=0.0)


def plan_of(schedules: Sequence[Schedule], draws: Point) -> Plan:
    """The schedules as the kernel takes them. Each method has its own measure of size, in the same order."""
    tables = [schedule.inspection.pod.miss_table(draws, schedule.fit) for schedule in schedules]
    times = np.zeros((len(schedules), max([1, *(len(schedule.listed) for schedule in schedules)])))
    timing, columns = np.zeros((len(schedules), 5)), []
    for i, (schedule, table) in enumerate(zip(schedules, tables, strict=True)):
        times[i, : len(schedule.listed)] = schedule.listed
        timing[i] = schedule.start, schedule.every, table.is_log, i, len(schedule.listed)
        reach = np.minimum(draws[schedule.inspection.coverage], 1) * np.minimum(
            draws[schedule.inspection.pod.ceiling], 1
        )
        columns += [table.first, table.step, table.flaw, reach]
    numbers = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns))) if columns else np.zeros((1, 0))
    # One score serves all methods: a flaw that hides from one is taken to hide from the others, the safe side.
    sharpness = max([0, *(table.sharpness for table in tables)])
    flaws = np.arange(-4.5, 7, np.clip(0.7 / sharpness, 0.1, 0.9)) if sharpness else np.zeros(1)
    misses = np.array([table.misses for table in tables]) if tables else np.ones((0, 2))
    return Plan(
        timing,
        times,
        misses,
        np.array(numbers.reshape(len(numbers), len(schedules), 4), float, order="C"),
        flaws,
        normalised(-(flaws**2) / 2),
    )
