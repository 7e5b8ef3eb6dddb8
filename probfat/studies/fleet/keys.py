"""Which study key a column's heading names, found before any part is run."""

import re
from collections.abc import Iterator
from typing import get_origin

from probfat.errors import InputError, suggest
from probfat.formatting import listed
from probfat.settings import Settings
from probfat.studies.methods.study import table_in
from probfat.studies.study_file import PATH_KEYS

_STEP = re.compile(r"(\w+)((?:\[\d+\])*)")
_FOR_ALL_PARTS = ("seed", "method")
_TEXT_KEYS = re.compile(rf"{PATH_KEYS}|sheet|label|name|variable")
# Keys that are also everyday headings of columns for people.
_EVERYDAY = ("name", "label", "model", "data", "unit", "method", "material", "part", "sheet", "column", "sn", "title")


def key_of(study: type[Settings], heading: str) -> str | None:
    """None for a column that is meant for people. One that looks like a key, and is none, is refused."""
    steps = [_STEP.fullmatch(step.strip()) for step in heading.split(".")]
    if heading in _FOR_ALL_PARTS:
        raise InputError("must be the same for all parts. Give it in the study.")
    if len(steps) == 1 or not all(steps):
        if heading.split("[")[0] in study.model_fields and heading not in _EVERYDAY:
            return heading
        if (start := re.match(r"(\w+)\.\w+", heading)) and start[1].lower() in study.model_fields:
            raise InputError(
                f'starts like a study key, and is none. Write the key, then any unit: "{start[0]} [UNIT]".'
            )
        _refuse_half_keys(study, heading)
        return None
    table: type[Settings] | None = study
    spelled: list[str] = []
    for step in filter(None, steps):
        name = step[1]
        if table is not None:
            known = {spelling.lower(): spelling for spelling in [*table.known_keys({}), *table.aliases]}
            if name not in table.model_fields and name.lower() not in known:
                raise InputError(f"{'.'.join([*spelled, name])} is not a known key. {suggest(name, known.values())}")
            name = name if name in table.model_fields else known[name.lower()]
            field = table.model_fields.get(table.aliases.get(name, name))
            table = table_in(field.annotation) if field else None
        elif len(name) > 1 and name.isupper():  # a distribution's parameter, in a header of capitals
            name = name.lower()
        spelled.append(name + step[2])
    return ".".join(spelled)


def is_text(key: str) -> bool:
    return _TEXT_KEYS.fullmatch(key.rpartition(".")[2]) is not None


def _refuse_half_keys(study: type[Settings], heading: str) -> None:
    """Ignoring "factor" or "loading factor" would give every part the same answer, and no sign of it."""
    words = "_".join(re.findall(r"[a-z0-9]+", heading.lower()))
    meant = [
        key
        for key in _all_keys(study)
        if words in (key.rpartition(".")[2].lower(), re.sub(r"\W+", "_", key.lower())) and words not in _EVERYDAY
    ]
    if meant:
        keys = listed([f'"{key}"' for key in meant], 4).replace(" and ", " or ")
        raise InputError(f"is not a whole study key. Write {keys}; or, if it is to change nothing, rename it.")


def _all_keys(table: type[Settings], prefix: str = "") -> Iterator[str]:
    for name, field in table.model_fields.items():
        if inner := table_in(field.annotation):
            yield from _all_keys(inner, f"{prefix}{name}{'[0]' * (get_origin(field.annotation) is list)}.")
        elif prefix:
            yield prefix + name
