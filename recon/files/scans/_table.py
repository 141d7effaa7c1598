"""Finds the header of a CSV table, what each column may mean, and the cells beneath it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ..._common import InputError
from ..formats import standard_unit
from ._options import FACTORS, LEFT_OUT, listed
from ._titles import UNUSUAL, Meaning, has_unit, meaning_of, unit_in

MAX_TITLE_LINES = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r"\s*(#(?!\S*[/!])|//)")
_DIGIT = re.compile(r"\d")
_MOST_REMARKS = 5


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    titles: list[str]
    meanings: dict[int, Meaning]
    """By the column's index."""


@dataclass(eq=False)
class Column:
    title: str
    index: int
    quantity: str
    unit: str
    is_unusual: bool
    cells: list[str] = field(default_factory=list)


@dataclass
class Table:
    columns: list[Column]
    """Several may be of one quantity; the more usual name then comes first."""
    line_numbers: list[int] = field(default_factory=list)
    other_titles: list[str] = field(default_factory=list)
    """Of the columns that hold something, but no quantity of ours."""
    notes: list[str] = field(default_factory=list)


def find_header(lines: list[str], chosen: Mapping[str, str]) -> Header:
    """`chosen` gives quantities the titles of their columns."""
    nearest: tuple[int, list[str], list[str]] = (0, [], [])
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            titles = _split_header(line[:10_000], delimiter)
            meanings = _meanings(titles, chosen)
            found = {meaning.quantity for meaning in meanings.values()}
            missing = [name for name in ("angle", "offset") if name not in found]
            missing += [] if found & {"tau", "d"} else ["tau or d"]
            is_near = len(missing) < 3
            missing += [
                f"{quantity} with the title {title!r}"
                for quantity, title in chosen.items()
                if quantity not in found and title.casefold() != LEFT_OUT
            ]
            if not missing:
                return Header(number, delimiter, titles, meanings)
            if is_near and (not nearest[0] or len(missing) < len(nearest[1])):
                nearest = number, missing, titles
    expected = "the columns angle_deg, offset_mm, and tau or d_mm or both"
    advice = "--column QUANTITY=TITLE takes one from a column of another name"
    if nearest[0]:
        raise InputError(
            f"line {nearest[0]}: no column for {' or for '.join(nearest[1])}; a scan has "
            f"{expected}. The titles are {listed(nearest[2])}, and {advice}"
        )
    raise InputError(
        f"no header among the first {MAX_TITLE_LINES} lines names {expected}; {advice}"
    )


def read_table(lines: list[str], header: Header) -> Table:
    table, width = Table(_columns(header)), len(header.titles)
    columns, remarks = table.columns, list[int]()
    angle = columns[0].index
    offset = next(column.index for column in columns if column.quantity == "offset")
    empty = set(range(width)) - {column.index for column in columns}
    others = sorted(empty)
    for number, cells in _rows(lines, header):
        if len(cells) > width and any(cell.strip() for cell in cells[width:]):
            hint = "; decimal commas need another separator" if header.delimiter == "," else ""
            raise InputError(f"line {number}: has more cells than the header's {width}{hint}")
        count = len(cells)
        cells += [""] * (width - count)
        if not _DIGIT.search(cells[angle] + cells[offset]):
            remarks += [number] * _is_remark(table, number, cells)
            continue
        if count < width and header.delimiter == " ":
            raise InputError(f"line {number}: has {count} cells, but the header has {width}")
        table.line_numbers.append(number)
        for column in columns:
            column.cells.append(cells[column.index])
        if empty:
            empty = {index for index in empty if not cells[index].strip()}
    if not table.line_numbers:
        raise InputError(f"no readings follow the header on line {header.line}")
    table.other_titles = [header.titles[i] or f"column {i + 1}" for i in others if i not in empty]
    table.notes = [
        f"Line {number} has no angle or offset, and was left out."
        for number in remarks[:_MOST_REMARKS]
    ]
    if len(remarks) > _MOST_REMARKS:
        table.notes.append(f"So were {len(remarks) - _MOST_REMARKS} more such lines.")
    return table


def _split_header(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("#%! ")
    if delimiter == " ":
        line = re.sub(r"\s+(?=[(\[])", "", " ".join(line.split()))
    titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [title.strip() for title in titles]


def _meanings(titles: list[str], chosen: Mapping[str, str]) -> dict[int, Meaning]:
    def squeezed(title: str) -> str:
        return "".join(title.casefold().split())

    quantities = {squeezed(title): quantity for quantity, title in chosen.items()}
    quantities.pop(LEFT_OUT, None)
    meanings = {}
    for index, title in enumerate(titles):
        if quantity := quantities.get(squeezed(title)):
            meanings[index] = Meaning(quantity, 0, unit_in(title, quantity))
        elif (meaning := meaning_of(title)) and meaning.quantity not in chosen:
            meanings[index] = meaning
    return meanings


def _columns(header: Header) -> list[Column]:
    """An unusual name yields to a usual one, except to "d", which is also a thickness."""
    usual = {meaning.quantity for meaning in header.meanings.values() if meaning.rank < UNUSUAL}
    ranked = sorted(
        header.meanings.items(), key=lambda item: (item[1].quantity != "angle", item[1].rank)
    )
    return [
        Column(header.titles[index], index, quantity, unit, rank == UNUSUAL)
        for index, (quantity, rank, unit) in ranked
        if rank < UNUSUAL or quantity not in usual or (quantity == "d" and unit)
    ]


def _rows(lines: list[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    body = ("" if _COMMENT.match(line) else line for line in _without_headers(lines, header))
    if header.delimiter == " ":
        body = (" ".join(line.split()) for line in body)
    reader = csv.reader(
        (line + "\n" for line in body), delimiter=header.delimiter, skipinitialspace=True
    )
    number = header.line + 1
    try:
        for cells in reader:
            if cells and cells[-1].count("\n") > 20:
                raise csv.Error
            if cells:
                yield number, cells
            number = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {number}: a quote is never closed, or a cell is huge") from error


def _without_headers(lines: list[str], header: Header) -> list[str]:
    """The lines below the header. Its repeats are blank, and so are the title lines above each."""

    def form(line: str) -> tuple[str, int]:
        first, *rest = line.strip().rstrip(header.delimiter).split(header.delimiter)
        return re.sub(r"[-+]?\d[\d.,]*", "0", first), len(rest)

    title_forms = Counter(form(line) for line in lines[: header.line - 1])
    repeated, body = lines[header.line - 1].strip(), lines[header.line :]
    for last in [index for index, line in enumerate(body) if line.strip() == repeated]:
        body[last], unused = "", title_forms.copy()
        for index in range(last - 1, max(last - 2 * MAX_TITLE_LINES, -1), -1):
            if body[index].strip(f" {header.delimiter}"):
                shape = form(body[index])
                if not (unused[shape] and any(map(str.isalpha, shape[0].strip("0eE")))):
                    break
                body[index] = ""
                unused[shape] -= 1
    return body


def _is_remark(table: Table, number: int, cells: list[str]) -> bool:
    """Of a row without a position, which may also be blank, the units or the header again."""
    columns = table.columns
    words = [cells[column.index].strip() for column in columns]
    if not any(words) or words == [column.title for column in columns]:
        return False
    units = [word.strip("()[]") for word in words]
    pairs = [(column, unit) for column, unit in zip(columns, units, strict=True) if unit != "-"]
    named = [standard_unit(unit) in FACTORS.get(c.quantity, ()) for c, unit in pairs]
    if any(named) and not _DIGIT.search("".join(unit for _, unit in pairs if unit != "1")):
        for column, unit in pairs:
            take_unit(column, unit, f"line {number}", is_first=not table.line_numbers)
        return False
    position_words = [
        w for w, c in zip(words, columns, strict=True) if c.quantity in ("angle", "offset")
    ]
    if any((meaning := meaning_of(word)) and meaning.rank < UNUSUAL for word in position_words):
        raise InputError(f"line {number}: a second table begins, with other columns")
    return True


def take_unit(column: Column, unit: str, place: str, *, is_first: bool) -> None:
    """A unit beneath the title completes it, or must agree with it."""
    if not unit or column.quantity not in FACTORS:
        return
    name = column.title if column.quantity == "tau" and not has_unit(column.title, "tau") else ""
    stated = unit_in(name, column.quantity, unit)
    if is_first and (name or not column.unit):
        column.unit = stated
    elif standard_unit(column.unit) not in (standard_unit(stated), f"loss-{unit.casefold()}"):
        raise InputError(f"{place}: the unit {unit!r} contradicts {column.title!r}")
