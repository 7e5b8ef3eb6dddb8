"""The keys with which a table of settings overrides the reader's guesses."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from probfat.errors import InputError
from probfat.io.tables.reader import ReadOptions
from probfat.settings import Settings, Takes

READ_KEYS = ("column", "unit", "sheet", "decimal", "encoding")


def _names_by_role(value: Any) -> dict[str, str]:
    if not isinstance(value, dict) or not all(isinstance(name, str | int) for name in value.values()):
        raise InputError('must give a name for each role, such as { stress = "Sa" }.')
    return {role: str(name) for role, name in value.items()}


class ReadSettings(Settings):
    column: Annotated[dict[str, str], PlainValidator(_names_by_role), Takes("table")] = Field(
        default={}, description='A column\'s name or number for each role, such as `{ stress = "Sa" }`.'
    )
    unit: Annotated[
        Any, PlainValidator(lambda v: v if isinstance(v, str) else _names_by_role(v)), Takes("text or table")
    ] = Field(
        default=None,
        description="The unit of the main column, or a unit for each role. In `[sn]`, `[roughness]` and "
        "`[ultrasonic]`, also the unit that written parameters were fitted in.",
    )
    sheet: Annotated[str | None, PlainValidator(str), Takes("text or whole number")] = Field(
        default=None, description="A sheet's name or number."
    )
    decimal: Annotated[str | None, Takes("`point`, `comma`")] = Field(default=None, description="The decimal mark.")
    encoding: str | None = Field(default=None, description="The text encoding, such as `cp1250`.")

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.column, self.unit, self.sheet, self.decimal, self.encoding)
