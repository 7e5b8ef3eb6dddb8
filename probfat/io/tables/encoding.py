"""From the bytes of a text file to UTF-8."""

import codecs

from probfat.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_SIGNS = set("äöüÄÖÜßéèêëàâçîïôùûÉÈÀÇáíóúñåøæÅØµ²³°±×·–—‘’“”„«»€§\u00a0")
_CODE_PAGES = ["cp1252", "cp850", "mac_roman"]


def to_utf8(raw: bytes, encoding: str | None = None) -> tuple[bytes, str | None]:
    """The text as UTF-8 with Unix line ends, and the encoding if it had to be guessed."""
    guessed = None
    encoding = encoding or _marked_encoding(raw)
    if encoding is None and not _is_utf8(raw):
        mended = raw.decode(errors="replace")
        if len(raw) - len(mended) > 2 * mended.count("\ufffd"):  # UTF-8, with a stray byte
            raw = mended.encode()
        else:
            encoding = guessed = _guess(raw)
    if encoding is not None:
        try:
            raw = raw.decode(encoding).encode()
        except (LookupError, ValueError):
            raise InputError(f"the file is not {encoding} text. Save it as UTF-8, or give `encoding`.") from None
    raw = raw.rstrip(b"\0\x1a")
    if b"\0" in raw:
        raise InputError("this is not a text file or a spreadsheet. Save the table as CSV or xlsx.")
    raw = raw.replace(codecs.BOM_UTF8, b"")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw, guessed


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and Latin letters leave every second byte 0.
    head = raw[:4000]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _is_utf8(raw: bytes) -> bool:
    if raw.isascii():
        return True
    decoder, view, block = codecs.getincrementaldecoder("utf-8")(), memoryview(raw), 2**24
    try:
        for start in range(0, len(raw), block):
            decoder.decode(view[start : start + block], final=start + block >= len(raw))
    except UnicodeDecodeError:
        return False
    return True


def _guess(raw: bytes) -> str:
    # A table has too few letters for statistics, so the usual Western code pages go first.
    special = bytes(sorted(set(raw.translate(None, bytes(range(128))))))
    for code_page in _CODE_PAGES:
        if set(special.decode(code_page, "replace")) <= _WESTERN_SIGNS:
            return code_page
    from charset_normalizer import from_bytes

    best = from_bytes(raw[: 2**18]).best()
    if best is None or best.encoding.startswith(("utf", "ascii", "cp037", "cp500", "cp273", "cp1026", "cp1140")):
        return "latin-1"
    return best.encoding
