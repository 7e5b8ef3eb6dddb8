"""The manual's pages, and the blocks of code in them."""

import re
from typing import NamedTuple

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Block(NamedTuple):
    """`file` is the name that the reader is told to give it."""

    language: str
    file: str | None
    text: str


def blocks_of(page):
    found = re.findall(r'(?ms)^```(\w*)(?: title="(.*?)")?\n(.*?)^```', page.read_text(encoding="utf-8"))
    return [Block(language, file or None, text) for language, file, text in found]
