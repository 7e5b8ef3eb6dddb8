"""Spreadsheets: xlsx, xls, xlsb and ods."""

import io
import re
import zipfile
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from probfat.errors import InputError
from probfat.formatting import counted
from probfat.io import limits
from probfat.io.tables.sheet import Sheet

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^<>]*)\bt="e"')
# A formula that gives an empty text has the type "str".
_UNSAVED_FORMULA = re.compile(rb'<c ((?:(?!t="str")[^<>])*)><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_ODS_ERROR_CELL = re.compile(rb'<table:table-cell [^<>]*calcext:value-type="error"')
_HIDDEN_ROW = re.compile(rb'<row (?=[^<>]*hidden="(?:1|true)")[^<>]*?\br="(\d+)"')


def is_workbook(raw: bytes) -> bool:
    """By content: instruments write text files named .xls, and people rename workbooks to .csv."""
    return raw.startswith(_SIGNATURES)


def read_workbook(raw: bytes) -> list[Sheet]:
    """Every sheet. Formulas give the value that was saved with them."""
    from python_calamine import CalamineWorkbook

    try:
        hidden = {}
        if raw.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            _require_modest(archive)
            raw, hidden = _with_errors_as_text(archive) or raw, _hidden_rows(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = []
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            limits.require_within((last_row + 1) * (last_column + 1), limits.WORKBOOK_CELLS, "cells")
            rows = sheet.to_python(skip_empty_area=False)
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
                _fill_down(rows[top : bottom + 1], left)
            unseen = [number for number in hidden.get(name, []) if any(map(_has_number, rows[number - 1 : number]))]
            notes = [f"Hidden rows were read too: {counted(len(unseen), 'row')} from row {n}." for n in unseen[:1]]
            sheets.append(replace(Sheet.of_rows(rows, name), assumptions=notes))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine reports some damage as a Rust panic, which is no Exception
        raise InputError(
            f"the spreadsheet cannot be read ({error}). It may be cut short or have a password: save it again."
        ) from None
    return sheets


def _has_number(row: list[Any]) -> bool:
    return any(isinstance(cell, int | float) for cell in row)


def _fill_down(rows: list[list[Any]], column: int) -> None:
    """A cell merged down from a row of data holds for each row. One in a header does not."""
    if len(rows) > 1 and column < len(rows[0]) and _has_number(rows[0]):
        for row in rows[1:]:
            if _has_number(row) or not isinstance(rows[0][column], str):
                row[column] = rows[0][column]


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes | None:
    """A copy, if one is needed: calamine gives #N/A as an empty cell, which means "failed" or "no row"."""
    changed = {}
    for name in archive.namelist():
        if name == "content.xml" or (name.startswith("xl/worksheets/") and name.endswith(".xml")):
            xml = archive.read(name)
            if (shown := _errors_as_text(xml)) != xml:
                changed[name] = shown
    if not changed:
        return None
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    return buffer.getvalue()


def _errors_as_text(xml: bytes) -> bytes:
    def unsaved(cell: re.Match[bytes]) -> bytes:
        return b'<c %b t="str"><v>#VALUE-NOT-SAVED!</v></c>' % re.sub(rb'\bt="\w+"', b"", cell[1])

    def as_shown(cell: re.Match[bytes]) -> bytes:
        return re.sub(rb' \w+:(string-)?value(-type)?="[^"]*"', b"", cell[0]) + b' office:value-type="string"'

    # The searches for plain text spare a large, sound sheet the patterns.
    if b't="e"' in xml:
        xml = _ERROR_CELL.sub(rb'\1t="str"', xml)
    if b"</f>" in xml:
        xml = _UNSAVED_FORMULA.sub(unsaved, xml)
    return _ODS_ERROR_CELL.sub(as_shown, xml) if b'value-type="error"' in xml else xml


def _hidden_rows(archive: zipfile.ZipFile) -> dict[str, list[int]]:
    """Row numbers by sheet, for xlsx. calamine does not tell what is hidden or filtered out."""
    names = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    return {
        sheet.get("name", ""): [int(number) for number in _HIDDEN_ROW.findall(xml)]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and parts.get(link) in names and b"hidden=" in (xml := archive.read(parts[link]))
    }


def _require_modest(archive: zipfile.ZipFile) -> None:
    """Check the size before calamine allocates the whole rectangle that the cells span."""
    unpacked = sum(entry.file_size for entry in archive.infolist())
    limits.require_within(unpacked // limits.MEGABYTE, limits.WORKBOOK_BYTES // limits.MEGABYTE, "MB unpacked")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            xml = archive.read(name)
            letters = set(re.findall(rb'c r="([A-Z]{1,3})\d+"[^>/]*>', xml))
            width = max((sum((c - 64) * 26**i for i, c in enumerate(word[::-1])) for word in letters), default=0)
            height = max(map(int, re.findall(rb'row r="(\d+)"[^>/]*>', xml)), default=0)
            limits.require_within(width * height, limits.WORKBOOK_CELLS, "cells")
