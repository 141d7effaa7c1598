"""Scans as a table for spreadsheets."""

import csv
import io
from collections.abc import Sequence
from datetime import UTC, datetime

from ..protocol import ScanInfo

_LABELS = ("serial", "lot", "name", "operator", "recipe", "recipe_version", "state", "verdict")
_LINKS = ("second_look_of", "superseded_by", "note")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def scans_to_csv(scans: Sequence[ScanInfo]) -> bytes:
    """A row for each scan, oldest first. The byte order mark tells Excel that it is UTF-8."""
    scans = sorted(scans, key=lambda scan: scan.id)
    rows = [_row(scan) for scan in scans]
    fixed = ["id", "time_utc", *_LABELS, "reasons", *_LINKS]
    columns = list(dict.fromkeys([*fixed, *(column for row in rows for column in row)]))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _row(scan: ScanInfo) -> dict[str, object]:
    when = datetime.fromtimestamp(scan.created_at, UTC).strftime("%Y-%m-%d %H:%M:%S")
    row = {key: getattr(scan, key) for key in ("id", *_LABELS, *_LINKS)}
    row |= {"time_utc": when, "reasons": " ".join(scan.reasons)}
    for value in scan.values:
        name = f"{value.region} {value.quantity}"
        for column, number in ((name, value.value), (f"{name} uncertainty", value.uncertainty)):
            row[column] = None if number is None else round(number, 6)
    return row


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )
