"""The triangles of a binary or text STL file."""

import re

import numpy as np

from ..._common import Floats, InputError
from ..._text import decode_text
from ._numbers import plain_number

_HEADER_BYTES = 84
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_MOST_PADDING_BYTES = 1024
_NAME = re.compile(r"^[ \t]*(?:end ?)?solid\b(?!.*\bfacet\s+normal).*", re.M)
_VERTEX = re.compile(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)(?=\s+(?:vertex|end))")


def binary_size(data: bytes) -> int:
    """The size that the count of triangles in a binary file's header calls for."""
    return _HEADER_BYTES + _TRIANGLE.itemsize * int.from_bytes(data[80:_HEADER_BYTES], "little")


def load_stl(data: bytes, source: str, notes: list[str]) -> Floats:
    """Three rows of x, y, z a triangle. A binary file may begin with "solid", so size decides."""
    size = binary_size(data)
    if _HEADER_BYTES < size <= len(data) <= size + _MOST_PADDING_BYTES:
        if len(data) - size >= _TRIANGLE.itemsize and data[size:].strip(b"\0 \r\n\x1a"):
            notes.append(f"Left out: {len(data) - size} bytes after the last counted triangle.")
        corners = np.frombuffer(data[_HEADER_BYTES:size], _TRIANGLE)["corners"]
        with np.errstate(invalid="ignore"):
            return corners.reshape(-1, 3).astype(float)
    try:
        text = decode_text(data, source, names_matter=False).lower()
    except InputError:
        text = ""
    if "vertex" not in text or not re.search(r"end ?solid", text[text.rfind("endfacet") + 1 :]):
        raise InputError("the STL file is cut short, damaged or empty")
    return _text_corners(_NAME.sub("", text), notes)


def _text_corners(text: str, notes: list[str]) -> Floats:
    rows = _VERTEX.findall(text)
    try:
        if len(rows) != text.count("vertex"):
            raise ValueError
        corners = np.array(rows, float)
    except ValueError:
        corners = np.array([_vertex(text, at.start()) for at in re.finditer("vertex", text)])
        if comma := next((word for row in rows for word in row if "," in word), None):
            notes.append(f"Commas in numbers are read as decimal points, as in {comma}.")
    facets = len(re.findall(r"\bfacet\s+normal", text))
    if len(corners) % 3 or len(corners) != 3 * (facets or len(corners) // 3):
        raise InputError(f"has {len(corners)} vertices for {facets} facets; each must have three")
    return corners.reshape(-1, 3)


def _vertex(text: str, start: int) -> list[float]:
    found = _VERTEX.match(text, start)
    numbers = [plain_number(word) for word in found.groups()] if found else [None]
    if None in numbers:
        line, words = text.count("\n", 0, start) + 1, text[start : start + 80].partition("\n")[0]
        raise InputError(f"line {line}: a vertex needs three numbers, not {words!r}")
    return [float(number) for number in numbers if number]
