"""Numbers as spreadsheets in any country write them."""

import re
from collections.abc import Iterable

_MISSING = re.compile(
    r"|-+|\?|n/?a|n\.a\.|none|null|missing|[-+]?nan(\(\w*\))?|#.+|-?1[.,]#(ind|inf|qnan)\d*",
    re.IGNORECASE,
)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TIDY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "-")
    | dict.fromkeys("'\N{RIGHT SINGLE QUOTATION MARK}\N{ZERO WIDTH SPACE}\ufeff", "")
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)\s(?=\d{3}\b)")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?"),
}


def tidy(cell: str) -> str:
    return _SPACED_THOUSANDS.sub("", cell.translate(_TIDY).strip())


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some tidy cell shows beyond doubt to be decimal; "1,234" shows nothing."""
    marks = set()
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        is_only_one = last >= 0 and cell.count(cell[last]) == 1
        if is_only_one and not (_MAYBE_THOUSANDS.fullmatch(cell) or _MISSING.fullmatch(cell)):
            marks.add(cell[last])
    return marks


def parse_number(cell: str, marks: set[str]) -> float:
    """A tidy cell of a table that uses these decimal marks. NaN for a missing value."""
    if _MISSING.fullmatch(cell):
        return float("nan")
    if len(marks) > 1 and _MAYBE_THOUSANDS.fullmatch(cell):
        raise ValueError("is ambiguous, as the file has both decimal points and decimal commas")
    for mark in marks:
        if _GROUPED[mark].fullmatch(cell):
            cell = cell.replace("," if mark == "." else ".", "")
            break
    try:
        return float(cell.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number") from None
