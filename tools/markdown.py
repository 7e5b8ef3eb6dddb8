"""Markdown for the reference pages: tables, paragraphs and NumPy-style docstrings."""

import re
import textwrap
from collections.abc import Iterable, Iterator

# Sections that list named things, and the heading of the names' column.
_LISTS = {"Parameters": "Parameter", "Other Parameters": "Parameter", "Attributes": "Attribute"}
# Sections that list types, which read as a sentence.
_OUTCOMES = ("Returns", "Yields", "Raises", "Warns")


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(re.sub(r' ?[|] ?', ' or ', cell) for cell in line)} |" for line in lines)


def prose(text: str) -> str:
    return textwrap.fill(text, 120, break_on_hyphens=False)


def sections(docstring: str) -> dict[str, str]:
    """By title. What stands before the first has the title ""."""
    first, *rest = re.split(r"(?m)^([A-Z][\w ]*)\n-{3,}\n", docstring)
    return {title: text.strip("\n") for title, text in zip(["", *rest[::2]], [first, *rest[1::2]], strict=True)}


def entries(section: str) -> list[tuple[list[str], str, str]]:
    """The names, type and description of each `name, other : type` or bare line, and the lines indented below it."""
    found = []
    for head, body in re.findall(r"(?m)^(\S.*)((?:\n+ .*)*)", section):
        names, _, kind = head.partition(" : ")
        found.append((names.split(", "), kind, " ".join(body.split())))
    return found


def first_sentence(docstring: str) -> str:
    paragraph = " ".join(docstring.split("\n\n")[0].split())
    return re.split(r"(?<!\bal\.)(?<!\b[A-Z]\.)(?<=\.) (?=[A-Z`\"])", paragraph)[0]


def rendered(docstring: str) -> Iterator[str]:
    """Its blocks, in the docstring's order."""
    for title, text in sections(docstring).items():
        if title in _LISTS:
            rows = ([", ".join(f"`{name}`" for name in names), *rest] for names, *rest in entries(text))
            yield table([_LISTS[title], "Type", "Meaning"], rows)
        elif title in _OUTCOMES:
            for names, kind, meaning in entries(text):
                typed = f" ({kind})" if kind else ""
                yield prose(f"**{title}** `{', '.join(names)}`{typed}. {meaning}")
        elif title == "Examples":
            # `pycon` and not `python`: the docstrings' own test runs these, and the manual's test leaves them out.
            yield re.sub(r"(?m)^>>> .*(\n.+)*(\n\n>>> .*(\n.+)*)*", r"```pycon\n\g<0>\n```", text)
        elif title in ("References", "See Also"):
            yield f"**{title.capitalize()}**"
            yield re.sub(r"(?m)^\.\. \[(\w+)\] ", r"- [\1] ", text)
        elif text:
            yield re.sub(r"(\[\w+\])_", r"\1", re.sub(r"(?m)::$", ":", text))
