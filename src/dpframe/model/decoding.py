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

_EXAMPLES = "cp1250, cp1251, gbk, big5, shift_jis or euc_kr"
GUESSED = (
    "bytes that are not UTF-8 were read as Windows-1252; "
    f"if names look wrong, state the file's code page with --encoding, such as {_EXAMPLES}"
)
"""The notice for a file whose encoding is neither stated nor shown."""

_PROOF_OF_UTF8 = 8
"""Text in a code page does not form this many different UTF-8 characters by chance."""
# What Windows saves under each of these names has more characters than the standard.
_EXTENDED = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949", "big5": "cp950"}
_NO_CHARACTER_SETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape"}
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive; unpack it, or save the workbook as .xlsx or CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx without a password, or as CSV",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"BZh9": "a bzip2 archive; unpack it first",
}
# Line ends, then what word processors and web pages leave in pasted text, then the end-of-file mark of DOS.
_REPLACEMENTS = {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text, with ``\\n`` for every line end, and notices of anything that had to be assumed."""
    if data.startswith(b"\x1f\x8b"):
        data = _unpack(data, name)
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"expected text, got {kind}", name)
    content, notices = _detected(data, name) if encoding is None else _stated(data, name, encoding)
    if "\0" in content:
        raise InputError("expected text, got binary data", name)
    for old, new in _REPLACEMENTS.items():
        content = content.replace(old, new)
    return content, notices


def codec(encoding: str) -> str:
    """Python's name for a character encoding."""
    try:
        # Python knows some of Windows' code pages only as "cp932" and the like.
        found = codecs.lookup(re.sub(r"(?i)^windows-?(?=\d+$)", "cp", encoding.strip()).replace("windows-31j", "cp932"))
        "a".encode(found.name)
    except (LookupError, ValueError):
        found = None
    if found is None or found.name in _NO_CHARACTER_SETS:
        raise InputError(f"expected an encoding such as {_EXAMPLES} for --encoding, got {encoding!r}")
    return found.name


def _detected(data: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    encoding = _encoding(data)
    try:
        return data.decode(encoding), ()
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"the {encoding.upper()} text is damaged at byte {error.start}", name) from None
        return _decode_legacy(data), (GUESSED,)


def _stated(data: bytes, name: str, encoding: str) -> tuple[str, tuple[str, ...]]:
    """Follow ``encoding`` unless the bytes prove to be Unicode, as one command may read files of both kinds."""
    stated = codec(encoding)
    shown = _encoding(data)
    if shown != "utf-8" and stated.startswith("utf-32") and not data.startswith(tuple(_MARKS)):
        shown = stated
    if shown != "utf-8" or data.startswith(codecs.BOM_UTF8):
        content = _attempt(data, shown) or _detected(data, name)[0]
        agrees = stated[:6].rstrip("-") == shown[:6]
        return content, () if agrees else (f"the file is {shown.upper()}, so --encoding {encoding} does not apply",)
    wide = stated.startswith(("utf-16", "utf-32"))
    as_utf8 = None if b"\0" in data else _attempt(data, "utf-8")
    as_stated = _attempt(data, stated) or _attempt(data, _EXTENDED.get(stated, stated))
    if as_utf8 is not None and as_utf8 != as_stated:
        if wide or as_stated is None or len(set(re.findall(r"[^\x00-\x7f]", as_utf8))) >= _PROOF_OF_UTF8:
            return as_utf8, (f"the file is UTF-8, so --encoding {encoding} does not apply",)
        if not data.isascii():
            return as_stated, ("the file could be UTF-8 too; leave out --encoding if names look wrong",)
    try:
        return as_stated or data.decode(stated), ()
    except UnicodeDecodeError as error:
        cause = f"byte 0x{data[error.start]:02X} is not {encoding} text; give another --encoding, such as {_EXAMPLES}"
        raise InputError(cause, name, None if wide else len(data[: error.start + 1].splitlines())) from None


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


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
