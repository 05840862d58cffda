"""From bytes to characters: gzip, byte-order marks, UTF-16 and code pages."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib

from dpframe.errors import InputError

MAX_UNPACKED = 256 * 2**20
"""The most bytes that a gzip file may unpack to."""

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"BZh9": "a bzip2 archive; unpack it first",
}
# Line ends, then what word processors and web pages leave in pasted text, then the end-of-file mark of DOS.
_REPLACEMENTS = {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}


def decode(data: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """The text, with ``\\n`` for every line end, and notices of anything that had to be assumed."""
    if data.startswith(b"\x1f\x8b"):
        data = _unpack(data, name)
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"expected text, got {kind}", name)
    encoding, notices = _encoding(data), []
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"the {encoding.upper()} text is damaged at byte {error.start}", name) from None
        # Code pages agree on digits and keywords, so a wrong guess can only misspell a name.
        content = _decode_legacy(data)
        notices.append("bytes that are not UTF-8 were read as Windows-1252; save the file as UTF-8 if names look wrong")
    if "\0" in content:
        raise InputError("expected text, got binary data", name)
    for old, new in _REPLACEMENTS.items():
        content = content.replace(old, new)
    return content, tuple(notices)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    head = data[:1024]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decode_legacy(data: bytes) -> str:
    """Windows-1252 throughout, or only for the stray bytes in a file that is mostly UTF-8."""
    mixed = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 2 * len(stray.findall(mixed)) > len(re.findall(r"[^\x00-\x7f]", mixed)):
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return stray.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"), mixed)


def _unpack(data: bytes, name: str) -> bytes:
    try:
        # The first pass keeps nothing, so an oversized file is refused before it takes any memory.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while stream.read(2**20):
                if stream.tell() > MAX_UNPACKED:
                    raise InputError(f"the gzip data unpacks to more than the limit of {MAX_UNPACKED >> 20} MiB", name)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or truncated ({error})", name) from None
