"""The question that a study asks."""

from pydantic import Field

from probfat.errors import InputError, require_probability
from probfat.settings import FixedReal, KeyedError, Life, Settings, keyed


class Target(Settings):
    probability: FixedReal | None = Field(default=None, description="Asks for the life at this failure probability.")
    life: Life = Field(default=None, description="Asks for the failure probability at this life, counted from new.")

    def prepare(self) -> None:
        if self.probability is not None:
            try:
                require_probability("it", self.probability)
            except InputError as error:
                raise KeyedError(*keyed("probability", error)) from None
