"""Loads a DXF file with ezdxf, mending what other programs are known to leave out."""

import io
import logging
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.lldxf.const import DXFStructureError
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.lldxf.types import TYPE_TABLE, DXFTag
from ezdxf.tools.codepage import toencoding

from ..._common import InputError
from ..._text import decode_text
from ._dxf_shapes import SHAPES
from ._numbers import is_number, plain_number

BINARY_SIGNATURE = b"AutoCAD Binary DXF"
_SUBCLASSES = {"SPLINE": "AcDbSpline", "LWPOLYLINE": "AcDbPolyline", "ELLIPSE": "AcDbEllipse"}
_COMMON_CODES = {0, 5, 6, 8, 48, 60, 62, 67, 330, 370}
_DRAWN = {*SHAPES, "VERTEX", "HATCH", "INSERT", "BLOCK"}
_COMMENT = 999

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def load_dxf(data: bytes, source: str, notes: list[str]) -> tuple[Drawing, int]:
    """The document and its $INSUNITS, which is 0 if absent: ezdxf would make up metres."""
    is_binary = data.startswith(BINARY_SIGNATURE)
    tags = (
        list(binary_tags_loader(data)) if is_binary else _text_tags(_decoded(data, source), notes)
    )
    tags = [DXFTag(0, tag.value.strip().upper()) if tag.code == 0 else tag for tag in tags]
    if not tags or tags[-1] != (0, "EOF"):
        raise InputError("the DXF file is cut short: it does not end with EOF")
    stated = (value for name, (_, value) in pairwise(tags) if name == (9, "$INSUNITS"))
    unit_code = int(float(next(stated, 0)))
    try:
        return Drawing.load(_with_subclass_markers(tags)), unit_code
    except DXFStructureError:
        if is_binary:
            raise
        text = "".join(f"{code}\n{value}\n" for code, value in _with_subclass_markers(tags))
        document, _ = recover.read(io.BytesIO(text.encode()))
        notes.append("The DXF file is faulty in its structure, and was mended. Check the preview.")
        return document, unit_code


def _text_tags(text: str, notes: list[str]) -> list[DXFTag]:
    """A shape's numbers are checked here: ezdxf would mend one by dropping what it cannot read."""
    tags: list[DXFTag] = []
    entity, with_comma = "", ""
    lines = enumerate((line.strip() for line in text.split("\n")), 1)
    for number, word in lines:
        if not word:
            continue
        if not (word.isascii() and word.isdigit()):
            raise InputError(
                f"not a readable DXF file: line {number} must be a group code, not {word[:40]!r}"
            )
        code, (_, value) = int(word), next(lines, (0, None))
        if value is None:
            break
        if code == 0:
            entity = value.upper()
        elif code in TYPE_TABLE and not is_number(value):
            if (plain := plain_number(value)) is not None:
                if "," in value and not with_comma:
                    with_comma = f"{value} in line {number + 1}"
                value = plain
            elif entity in _DRAWN:
                raise InputError(f"line {number + 1}: {value[:40]!r} in a {entity} is not a number")
        if code != _COMMENT:
            tags.append(DXFTag(code, value))
        if code == 0 and entity == "EOF":
            break
    if with_comma:
        notes.append(f"Commas in numbers are read as decimal points, as in {with_comma}.")
    return tags


def _decoded(data: bytes, source: str) -> str:
    """Before 2007, DXF files were written in the code page that their header names."""
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+(\S+)", data[:10_000])
    try:
        data.decode()
    except UnicodeDecodeError:
        if page:
            data = data.decode(toencoding(page[1].decode("latin-1")), "replace").encode()
    return decode_text(data, source)


def _with_subclass_markers(tags: Iterable[DXFTag]) -> Iterator[DXFTag]:
    """Some programs write newer entities in the old style, without these markers."""
    entity: list[Any] = []
    for tag in tags:
        if tag.code == 0 and entity:
            subclass = _SUBCLASSES.get(entity[0].value)
            if subclass and all(own.code != 100 for own in entity):
                common = [own for own in entity[1:] if own.code in _COMMON_CODES - {5, 330}]
                shape = [own for own in entity if own.code not in _COMMON_CODES]
                entity = [entity[0], DXFTag(100, "AcDbEntity"), *common, DXFTag(100, subclass)]
                entity += shape
            yield from entity
            entity = []
        entity.append(tag)
    yield from entity
