"""Write the manual's reference pages from the code: python -m tools.reference.

Each page keeps what stands above its marker.
"""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from probfat.inference.model import Model
from probfat.life.maintenance.component import Component
from probfat.read_settings import READ_KEYS, ReadSettings
from tools import public
from tools.commands import commands, spellings
from tools.markdown import entries, first_sentence, prose, rendered, sections, table
from tools.study_keys import Key, all_keys

DOCS = Path(__file__).parents[1] / "docs"
MARKER = "<!-- `make docs` writes the rest of this page. -->\n"


def pages() -> dict[Path, str]:
    written = {"study-file.md": _study_keys(), "options.md": _options(), "api.md": _api()}
    return {
        DOCS / name: (DOCS / name).read_text(encoding="utf-8").split(MARKER)[0]
        + MARKER
        + "\n"
        + "\n\n".join(blocks)
        + "\n"
        for name, blocks in written.items()
    }


def _study_keys() -> Iterator[str]:
    tables: dict[str, dict[str, Key]] = defaultdict(dict)
    methods: dict[str, list[str]] = defaultdict(list)
    openers: dict[str, Key] = {}
    for method, keys in all_keys().items():
        for key in keys:
            if method == "maintenance" and not key.table and key.name in Component.model_fields:
                continue
            methods[key.path].append(method)
            tables[key.table].setdefault(key.name, key)
            if key.inner:
                openers.setdefault(key.inner_path, key)
    for path, keys_by_name in tables.items():
        opener = openers.get(path)
        yield f"## {_heading(path)}"
        if opener:
            yield prose(f"{opener.field.description} Methods: {', '.join(methods[opener.path])}.")
        rows = []
        for key in keys_by_name.values():
            if not _is_reading_key(key):
                narrower = opener and methods[key.path] != methods[opener.path]
                rows.append(_key_row(key, methods[key.path] if narrower else [], not opener))
        yield table(["Key", "Takes", "Default", "Meaning"], rows)
        if any(map(_is_reading_key, keys_by_name.values())):
            yield "It also takes the [reading keys](#reading-keys)."
    yield "## Reading keys"
    yield "They [override what was guessed](reading-files.md#overrides) of a table's file."
    keys = [Key("", name, field, ()) for name, field in ReadSettings.model_fields.items()]
    yield table(["Key", "Takes", "Default", "Meaning"], (_key_row(key, [], False) for key in keys))


def _is_reading_key(key: Key) -> bool:
    return key.name in READ_KEYS and key.field.description == ReadSettings.model_fields[key.name].description


def _heading(path: str) -> str:
    name = path.replace("[]", "")
    return "Top level" if not path else f"`[[{name}]]`" if path.endswith("[]") else f"`[{name}]`"


def _key_row(key: Key, only: list[str], at_top: bool) -> list[str]:
    spelled = key.name.rstrip("_")  # the field of a key such as lambda
    name, meaning = f"`{spelled}`", key.field.description or ""
    if at_top and key.inner:
        meaning = re.split(r"[.:] ", meaning)[0].rstrip(".") + "."
    if key.inner:
        name = f"[{name}](#{key.inner_path.replace('[]', '').replace('.', '')})"
    meaning += "".join(f" Also spelled `{alias}`." for alias in key.aliases if alias != spelled)
    meaning += f" Only for {', '.join(only)}." * bool(only)
    default = "needed" if key.field.is_required() and not (at_top and key.inner) else _value(key.field.default)
    default += " mm" * (key.takes.startswith("length") and default[:1].isdigit())
    return [name, key.takes, default, meaning]


def _value(default: Any) -> str:
    if isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, int | float):
        return f"{default:,.10g}"
    return f"`{default}`" if isinstance(default, str) and default else ""


def _options() -> Iterator[str]:
    leaves = {name: found for name, found in commands().items() if not hasattr(found, "commands")}
    takers: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, command in leaves.items():
        for parameter in command.params:
            takers[tuple(_option_row(parameter))].append(name)
    common = [row for row, names in takers.items() if len(names) > 7]
    yield "## Common options"
    yield table(["Option", "Default", "Meaning"], map(list, common))
    for name, command in leaves.items():
        rows = [tuple(_option_row(parameter)) for parameter in command.params]
        yield f"## `{name}`"
        yield prose(command.help)
        yield table(["Argument or option", "Default", "Meaning"], (list(row) for row in rows if row not in common))
        yield prose("Also " + ", ".join(f"{row[0].split()[0].rstrip('`')}`" for row in rows if row in common) + ".")


def _option_row(parameter: Any) -> list[str]:
    names = ", ".join(spellings(parameter))
    value = f" {parameter.metavar.replace('|', '/')}" if parameter.metavar and names.startswith("-") else ""
    default = parameter.show_default if isinstance(parameter.show_default, str) else _value(parameter.default or None)
    return [f"`{names}{value}`", default, parameter.help]


def _api() -> Iterator[str]:
    names = list(public.exported())
    models = [name for name in names if public.is_model(name.thing)]
    plots = [name for name in names if name.name.startswith("plot_")]
    readers = [name for name in names if name.name.startswith("read_")]
    others = [name for name in names if name not in (*models, *plots, *readers)]
    yield from _section("Running", [name for name in others if name.name.islower()])
    yield from _section("Reading", readers)
    yield "## Models"
    yield "Each is immutable, and takes `priors` by parameter. All have these methods:"
    yield _members(public.members_of(Model, public.MODEL_MEMBERS))
    for model in models:
        yield from _entry(model, with_members=False)
    yield from _section("Results", public.results())
    yield from _section("Other classes", [name for name in others if not name.name.islower()])
    yield from _section("Plots", plots)


def _section(title: str, names: Iterable[public.Name]) -> Iterator[str]:
    yield f"## {title}"
    for name in names:
        yield from _entry(name)


def _entry(name: public.Name, with_members: bool = True) -> Iterator[str]:
    yield f"### `{name.name}`"
    if name.arguments is not None:
        yield textwrap.fill(f"probfat.{name.call}", 100, initial_indent="    ", subsequent_indent=" " * 8)
    yield from rendered(name.text)
    explained = {each for names, *_ in entries(sections(name.text).get("Attributes", "")) for each in names}
    others = [f"`{each.name}`" for each in name.members if each.arguments is None and each.name not in explained]
    if with_members and others:
        yield prose(f"{'Other attributes' if explained else 'Attributes'}: {', '.join(others)}.")
    if with_members and (methods := [each for each in name.members if each.arguments is not None]):
        yield _members(methods)


def _members(names: list[public.Name]) -> str:
    return table(["Call", "Gives"], ([f"`{name.call}`", first_sentence(name.text)] for name in names))


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, encoding="utf-8")
