"""What life is counted in."""

from dataclasses import dataclass

from probfat import units
from probfat.errors import InputError


@dataclass(frozen=True)
class Clock:
    """One mission counts as `per_mission` of `unit`, and holds `cycles` load cycles; 0 where there are none."""

    unit: str
    per_mission: float
    cycles: float

    @classmethod
    def of(cls, duration: str | None, cycles: float) -> "Clock":
        """From a duration such as "4 h" or "1 flight"; without one, life is in load cycles."""
        if duration is None:
            return cls("cycles", cycles or 1.0, cycles or 1.0)
        amount, unit = units.split(duration)
        if (
            amount <= 0
            or not unit
            or any(map(str.isdigit, unit))
            or (units.kind_of(unit) not in (None, "time", "length"))
        ):
            raise InputError(f'"{duration}" is not what a mission is worth. Write, say, "4 h" or "1 flight".')
        unit = units.spelling(unit)
        is_word = len(unit) > 3 and unit[-1].islower()
        return cls(_plural(unit) if is_word else unit, amount, cycles or 1.0)

    @classmethod
    def without_missions(cls, unit: str) -> "Clock":
        """For a life that is counted in `unit`, and in nothing else."""
        if not isinstance(unit, str) or not unit.strip() or any(map(str.isdigit, unit)):
            raise InputError(f'{unit!r} is not a unit of life. Give, say, "cycles", "h" or "flights".')
        return cls(cls.of(f"1 {unit}", 1).unit, 1.0, 0.0)

    @property
    def one(self) -> str:
        """The unit in the singular."""
        return self.unit.removesuffix("s") if len(self.unit) > 3 else self.unit

    def life(self, value: float | str) -> float:
        """A life in this clock's unit. A plain number is in that unit already."""
        amount, unit = units.split(value) if isinstance(value, str) else (units.quantity(value, None), "")
        if amount < 0:
            raise InputError(f"{value} is not a life. Give one above 0.")
        word, kind = _plural(units.spelling(unit).lower()), units.kind_of(self.unit)
        if not unit or word == _plural(self.unit.lower()):
            return amount
        if word in ("missions", "cycles") and self.cycles:
            return amount * self.per_mission / (self.cycles if word == "cycles" else 1)
        if kind is not None and units.kind_of(unit) == kind:
            return amount * units.scale(unit, kind) / units.scale(self.unit, kind)
        if not self.cycles:
            raise InputError(f'"{value}" is not in {self.unit}. Give it in {self.unit}.')
        remedy = "" if self.unit != "cycles" else " For another unit, give the loading a duration."
        known = "cycles or missions" if self.unit == "cycles" else f"{self.unit}, missions or cycles"
        raise InputError(f'"{value}" is not in {known}. Give it in one of them.{remedy}')


def _plural(word: str) -> str:
    return word if word.endswith("s") else f"{word}s"


def stated_life(value: str | float | None, clock: Clock) -> float | None:
    """A study's life in the clock's unit. Only cycles may go without their unit."""
    if value is None:
        return None
    if clock.unit != "cycles" and value and not any(letter.isalpha() and letter not in "eE" for letter in str(value)):
        raise InputError(f'{value} has no unit. Write it as "{value:} {clock.unit}".'.replace(".0 ", " "))
    return clock.life(value)
