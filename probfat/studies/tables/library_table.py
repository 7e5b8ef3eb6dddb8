"""The key `library` of a model table."""

from typing import Any, ClassVar

from pydantic import Field

from probfat.life.library import find_entry
from probfat.settings import KeyedError, under_key
from probfat.studies.tables.model_table import ModelTable


class LibraryTable(ModelTable):
    """A model table whose source may be a library entry. Keys beside `library` add to the entry's, or replace them."""

    library_table: ClassVar[str]

    library: str | None = Field(
        default=None,
        description="A library entry's name, or its file. Keys beside it add to the entry's, or replace them.",
    )

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        name = values.get("library")
        if name is None or unnamed:
            super().__init__(*unnamed, **values)
            return
        if rivals := [key for key in ("data", "fit", *self.written_keys) if values.get(key) is not None]:
            raise KeyedError(("", f"has library and {rivals[0]}. Give one source."))
        with under_key("library"):
            entry = find_entry(str(name), self.library_table)
            taken = entry.keys_of(self.library_table)
        merged: dict[str, Any] = {**taken, **values, "library": entry.name}
        try:
            super().__init__(**merged)
        except KeyedError as error:
            place = f"{entry.path}, [{self.library_table}]"
            raise KeyedError(
                *(
                    (key, cause) if key in values else ("library", f"{place} {key}".rstrip() + f": {cause}")
                    for key, cause in error.entries
                )
            ) from None
        self._library_entry, self._stated = entry, {key: value for key, value in values.items() if value is not None}
