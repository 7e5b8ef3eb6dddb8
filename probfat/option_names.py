"""How a message names an option.

The library writes it in backticks, as Python takes it: `sheet`, or `column={"stress": "Sa"}`. A study respells it as
its key, and a command as its flag. Text in double quotes, and a file's name before a colon, are the user's and stay.
"""

import ast
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from probfat.errors import InputError

_USERS_TEXT = r'(?<![^\s(])".*?"(?![^\s.,:;)?])|(?:^|(?<=: ))(?:(?![.:] )[^"])*\.\w+(?=: )'
_OPTION = r'(?<![^\s(])(?<!the key )`([a-z][a-z_]*)(?:=((?:"(?:[^"\\]|\\.)*"|[^`"])+))?`(?![^\s.,:;)])'
_EITHER = re.compile(f"{_USERS_TEXT}|{_OPTION}")


def option(name: str, value: Any) -> str:
    """An option with a value that holds the user's text, which may need escapes."""
    return f"`{name}={json.dumps(value, ensure_ascii=False)}`"


def respelled(sentence: str, spell: Callable[[str, Any], str | None]) -> str:
    """`spell` takes each option's name and its value or None, and gives the new words, or None to keep the old."""

    def words(found: re.Match[str]) -> str:
        try:
            value = found[2] and ast.literal_eval(found[2])
        except (ValueError, SyntaxError):
            return found[0]
        return (found[1] and spell(found[1], value)) or found[0]

    return _EITHER.sub(words, sentence) if "`" in sentence else sentence


def as_keys(sentence: str, table: str = "") -> str:
    """For a study, in words that no command takes for its own flag. `table` goes in front of each key."""

    def key(name: str, value: Any) -> str:
        name = f"{table}.{name}" if table else name
        return f"the key `{name}`" if value is None else f"`{name} = {_toml(value)}`"

    return respelled(sentence, key)


@contextmanager
def naming_keys(table: str = "") -> Iterator[None]:
    """The options in each input error raised inside are keys of a study."""
    try:
        yield
    except InputError as error:
        raise InputError(*(as_keys(problem, table) for problem in error.problems)) from None


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
