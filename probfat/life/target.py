"""The question that a study asks."""

from pydantic import Field

from probfat.errors import require_probability
from probfat.settings import FixedReal, Life, Settings, under_key


class Target(Settings):
    probability: FixedReal | None = Field(default=None, description="Asks for the life at this failure probability.")
    life: Life = Field(default=None, description="Asks for the failure probability at this life, counted from new.")

    def prepare(self) -> None:
        if self.probability is not None:
            with under_key("probability"):
                require_probability("it", self.probability)
