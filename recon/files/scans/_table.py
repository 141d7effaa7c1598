"""Finds the header of a CSV table, what each column means, and the cells beneath it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..._common import InputError
from ..formats import standard_unit
from ._options import FACTORS

MAX_TITLE_LINES = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")
_NAMES = {
    "angle": ("angle", "phi", "theta", "rotation", "\N{GREEK SMALL LETTER PHI}"),
    "offset": ("offset", "s", "translation", "position"),
    "tau": ("tau", "\N{GREEK SMALL LETTER TAU}", "transmission"),
    "d": ("d", "path difference", "delay"),
    "height": ("height",),
    "waist": ("beam waist", "waist"),
    "frequency": ("frequency",),
}
_BRACKETED = re.compile(r"(.*?) ?[(\[](.*)[)\]]")


@dataclass
class Column:
    title: str
    index: int
    unit: str
    cells: list[str] = field(default_factory=list)


@dataclass
class Table:
    columns: dict[str, Column]
    line_numbers: list[int]
    notes: list[str]


def read_table(text: str) -> Table:
    lines = text.split("\n")
    header_line, delimiter, titles = _find_header(lines)
    table = Table(_columns(titles), [], [])
    columns = list(table.columns.values())
    width = len(titles)
    for number, cells in _rows(lines, header_line, delimiter):
        if len(cells) > width and any(cell.strip() for cell in cells[width:]):
            hint = "; decimal commas need another separator" if delimiter == "," else ""
            raise InputError(f"line {number}: has more cells than the header's {width}{hint}")
        wanted = [cells[column.index] if column.index < len(cells) else "" for column in columns]
        if not re.search(r"\d", wanted[0] + wanted[1]):
            _take_in_text_row(table, number, wanted, titles)
            continue
        if len(cells) < width and delimiter == " ":
            raise InputError(f"line {number}: has {len(cells)} cells, but the header has {width}")
        table.line_numbers.append(number)
        for column, cell in zip(columns, wanted, strict=True):
            column.cells.append(cell)
    if not table.line_numbers:
        raise InputError(f"no readings follow the header on line {header_line}")
    return table


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    nearest: tuple[int, list[str]] = (0, [])
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            titles = _split_header(line[:10_000].lstrip("#%! "), delimiter)
            found = {meaning[0] for title in titles if (meaning := _meaning(title))}
            missing = [name for name in ("angle", "offset") if name not in found]
            missing += [] if found & {"tau", "d"} else ["tau or d"]
            if not missing:
                return number, delimiter, titles
            if len(missing) < 3 and (not nearest[0] or len(missing) < len(nearest[1])):
                nearest = number, missing
    expected = "the columns angle_deg, offset_mm, and tau or d_mm or both"
    if nearest[0]:
        lacking = " or for ".join(nearest[1])
        raise InputError(f"line {nearest[0]}: no column for {lacking}; a scan has {expected}")
    raise InputError(f"no header among the first {MAX_TITLE_LINES} lines names {expected}")


def _split_header(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s+(?=[(\[])", "", " ".join(line.split()))
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _meaning(title: str) -> tuple[str, int, str] | None:
    """The quantity that a title names, how unusual that name is, and the unit it states."""
    words = " ".join(re.sub(r"[_/\-\u200b\ufeff]", " ", title).casefold().split()).strip("'\"")
    bracketed = _BRACKETED.fullmatch(words)
    words, bracketed_unit = bracketed.groups() if bracketed else (words, "")
    for quantity, names in _NAMES.items():
        for rank, name in enumerate(names):
            if words.startswith(name):
                unit = words[len(name) :].strip().removeprefix("in ")
                if not unit or standard_unit(unit) in FACTORS[quantity]:
                    return quantity, rank, bracketed_unit.strip() or unit
    return None


def _columns(titles: list[str]) -> dict[str, Column]:
    """With angle and offset first. Where two titles could serve, the more usual name wins."""
    meanings = [(meaning, i) for i, title in enumerate(titles) if (meaning := _meaning(title))]
    columns = {}
    for quantity in _NAMES:
        rivals = sorted((rank, i, unit) for (name, rank, unit), i in meanings if name == quantity)
        if len(rivals) > 1 and rivals[0][0] == rivals[1][0]:
            both = " and ".join(repr(titles[i].strip()) for _, i, _ in rivals[:2])
            raise InputError(f"the columns {both} both give {quantity}; remove or rename one")
        if rivals:
            _, index, unit = rivals[0]
            columns[quantity] = Column(titles[index].strip(), index, unit)
    return columns


def _rows(lines: list[str], header_line: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    body = ("" if re.match(r"\s*(#(?!\S*[/!])|//)", line) else line for line in lines[header_line:])
    if delimiter == " ":
        body = (" ".join(line.split()) for line in body)
    reader = csv.reader((line + "\n" for line in body), delimiter=delimiter, skipinitialspace=True)
    number = header_line + 1
    try:
        for cells in reader:
            if cells and cells[-1].count("\n") > 20:
                raise csv.Error("a quote is never closed")
            if cells:
                yield number, cells
            number = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from error


def _take_in_text_row(table: Table, number: int, cells: list[str], titles: list[str]) -> None:
    """A row without a position: blank, the units, the header again, or a remark."""
    words = [cell.strip() for cell in cells]
    columns = table.columns
    if not any(words) or words == [titles[column.index].strip() for column in columns.values()]:
        return
    units = [word.strip("()[]") for word in words]
    if not table.line_numbers and standard_unit(units[0]) in FACTORS["angle"]:
        for column, unit in zip(columns.values(), units, strict=True):
            if column.unit and unit and standard_unit(unit) != standard_unit(column.unit):
                raise InputError(f"line {number}: the unit {unit!r} contradicts {column.title!r}")
            column.unit = column.unit or unit
    elif _meaning(words[0]) or _meaning(words[1]):
        raise InputError(f"line {number}: a second table begins, with other columns")
    elif len(table.notes) < 5:
        table.notes.append(f"Line {number} has no angle or offset, and was left out.")
