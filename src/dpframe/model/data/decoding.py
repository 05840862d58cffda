"""From bytes to characters: gzip, Unicode and code pages."""

import codecs
import gzip
import io
import math
import re
import zlib

import charset_normalizer

from dpframe.errors import InputError

MAX_UNPACKED = 256 * 2**20
"""The most bytes that a gzip file may unpack to."""

_EXAMPLES = "cp1250, cp1251, gbk, big5, shift_jis or euc_kr"
GUESSED = (
    "bytes that are not UTF-8 were read as Windows-1252; "
    f"if names look wrong, state the file's code page with --encoding, such as {_EXAMPLES}"
)
"""The notice for a file whose encoding is neither stated nor shown."""

_GARBLED = 0.2
"""The library's measure of mess above which a guessed code page is the wrong one."""
# What Windows saves under each of these names has more characters than the standard.
_EXTENDED = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949", "big5": "cp950"}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an office document; unpack it, or save it as text",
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
    # Left free to choose any code page, the library misreads small Western files. With its usual threshold, it
    # declines UTF-8 that has many symbols.
    pages = ["utf_8", "utf_16", "utf_32", "cp1252" if encoding is None else codec(encoding)]
    readings = charset_normalizer.from_bytes(data, threshold=math.inf, cp_isolation=pages, preemptive_behaviour=False)
    reading = max(readings, key=lambda each: each.encoding == "utf_8" and each.multi_byte_usage > 0, default=None)
    guessed = reading is not None and reading.encoding == "cp1252" and encoding is None and not data.isascii()
    if reading is None or "\0" in str(reading) or (guessed and reading.chaos > _GARBLED):
        expected = f"expected text in UTF-8, UTF-16, UTF-32 or {encoding or 'Windows-1252'}"
        advice = f"state the file's own with --encoding, such as {_EXAMPLES}"
        raise InputError(f"{expected}, got binary data or another encoding; {advice}", name)
    return tidied(str(reading)), (GUESSED,) if guessed else ()


def tidied(content: str) -> str:
    for old, new in _REPLACEMENTS.items():
        content = content.replace(old, new)
    return content


def codec(encoding: str) -> str:
    """Python's name for a character encoding."""
    try:
        # Python knows some of Windows' code pages only as "cp932" and the like.
        found = codecs.lookup(re.sub(r"(?i)^windows-?(?=\d+$)", "cp", encoding.strip()).replace("windows-31j", "cp932"))
        "a".encode(found.name)
        return charset_normalizer.utils.iana_name(_EXTENDED.get(found.name, found.name).removesuffix("-sig"))
    except (LookupError, ValueError):
        raise InputError(f"expected an encoding such as {_EXAMPLES} for --encoding, got {encoding!r}") from None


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
