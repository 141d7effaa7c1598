"""The one place where users' text files are decoded."""

import codecs
import re
from pathlib import Path

from ._common import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A word in another script, or UTF-8 that a stray byte has spoilt.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def decode_text(data: bytes, source: str, *, names_matter: bool = True) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252, with every line ending as LF.

    Text in another code page would come out garbled, so it is refused if `names_matter`.
    """
    encoding = _encoding(data)
    guessed = encoding == "cp1252"
    if guessed and names_matter and (foreign := _NOT_WESTERN.search(data)):
        line = data.count(b"\n", 0, foreign.start()) + 1
        raise InputError(f"{source}: line {line}: unknown code page; save the file as UTF-8")
    try:
        text = data.decode(encoding, "replace" if guessed and not names_matter else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"{source}: not readable as text; save it as UTF-8") from error
    if "\0" in text:
        raise InputError(f"{source}: not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, max_bytes: int, *, names_matter: bool = True) -> str:
    return decode_text(read_bytes(path, max_bytes), str(path), names_matter=names_matter)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
