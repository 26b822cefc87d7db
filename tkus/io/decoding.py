"""Recognises the encoding of text."""

import codecs
import re
from contextlib import suppress

from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.notes import tell

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PIECE_BYTES = 2**15  # Text decoded in pieces stays in the cache, and is never held whole.
_CODE_PAGES = ("gb18030", "cp932", "cp949", "cp1251", "cp1250", "latin-1")


def to_utf8(content: bytes, encoding: str | None, source: str) -> bytes:
    if encoding is None and is_clean_utf8(content):
        return without_marks(content)
    encoding = encoding or marked_encoding(content)
    text = _decode(content, encoding, source)
    if "\0" in text:
        raise InputError(
            f"{source}, line {_last_line(text[: text.index(chr(0))])}: "
            "a NUL character, so this is not a text file"
        )
    return without_marks(text.encode(errors="replace"))


def without_marks(text: bytes) -> bytes:
    """Joined files hold a byte-order mark in the middle, and old Windows files end with Ctrl-Z."""
    return (text.replace(codecs.BOM_UTF8, b"") if b"\xef" in text else text).rstrip(b"\x1a")


def is_clean_utf8(content: bytes) -> bool:
    """Whether the bytes are UTF-8 text as they stand."""
    if b"\0" in content:
        return False
    if content.isascii():
        return True
    decoder, view = codecs.getincrementaldecoder("utf-8")(), memoryview(content)
    try:
        for start in range(0, len(content), _PIECE_BYTES):
            decoder.decode(view[start : start + _PIECE_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def marked_encoding(content: bytes) -> str | None:
    """The one that a byte-order mark shows, or the NULs of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return "utf-16-be"
    return None


def _decode(content: bytes, encoding: str | None, source: str) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None and b"\0" in content:  # No encoding would make it text.
            return content.decode("latin-1")
        if encoding is None and (text := _as_western(content)) is not None:
            return text
        raise _undecodable(content, error.start, encoding or "utf-8", source) from None
    except (LookupError, ValueError):
        raise InputError(f"{source}: there is no text encoding {encoding!r}") from None


def _as_western(content: bytes) -> str | None:
    """Western text has accents here and there. Other scripts have runs of high bytes."""
    with suppress(UnicodeDecodeError):
        if not re.search(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80", content):
            text = content.decode("windows-1252")
            tell("The text is not UTF-8, so it is read as Windows-1252. --encoding changes that.")
            return text
        text = content.decode(errors="surrogateescape")
        beside_other_high_bytes = "[^\0-\x7f][\udc80-\udcff]|[\udc80-\udcff][^\0-\x7f]"
        if not re.search(beside_other_high_bytes, text):
            text, strays = re.subn(
                "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) % 256]).decode("windows-1252"), text
            )
            tell(f"The text is UTF-8, with letters in Windows-1252 among it ({strays:,} in all).")
            return text
    return None


def _undecodable(content: bytes, offset: int, encoding: str, source: str) -> Unclear:
    line = _last_line(content[:offset].decode(encoding, "replace"))
    word = re.split(rb"[\x00-\x20,;]", content[max(offset - 12, 0) : offset])[-1]
    word += re.split(rb"[\x00-\x20,;]", content[offset : offset + 12])[0]
    readings = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            content.decode(page)
            readings[page] = f"{word.decode(page, 'ignore')!r} in {page}"
    return Unclear(
        f"{source}, line {line}: the byte 0x{content[offset]:02x} is not {encoding} text, and the "
        f"file does not say its encoding. That word is {', '.join(readings.values())}",
        [{"encoding": page} for page in readings],
    )


def _last_line(text: str) -> int:
    return len(re.findall(r"\r\n|\r|\n", text)) + 1
