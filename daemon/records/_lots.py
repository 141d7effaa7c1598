"""A lot's yield and control charts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

from msgspec import Struct

from ..client._client import Client
from ..protocol import MAX_LISTED, ScanInfo, Value
from ..store import search_key

LEAST_POINTS_FOR_LIMITS = 5
_ALWAYS_CHARTED = ("n", "alpha_per_cm", "least_wall_mm")
# Three standard deviations in mean moving ranges of two values: 3 / d2, with d2 = 1.128.
_LIMIT_IN_MOVING_RANGES = 2.66


class Point(Struct, frozen=True, kw_only=True):
    scan_id: int
    serial: str
    value: float
    text: str
    outcome: str | None
    out_of_control: bool


class Chart(Struct, frozen=True, kw_only=True):
    """Shewhart's chart of individual values, in the order of measurement."""

    recipe: str | None
    region: str
    quantity: str
    points: tuple[Point, ...]
    mean: float
    control_limits: tuple[float, float] | None
    tolerance_limits: tuple[float | None, float | None]
    """As the latest part was judged."""


class Lot(Struct, frozen=True, kw_only=True):
    """A part counts once, with the verdict that holds today."""

    parts: int
    passed: int
    failed: int
    inconclusive: int
    passed_at_once: int
    """Parts that pass, and whose first verdict was a pass too."""
    charts: tuple[Chart, ...]


def all_scans(client: Client, **filters: Any) -> Iterator[ScanInfo]:
    """Every match, newest first."""
    before = filters.pop("before", None)
    while scans := client.scans(limit=MAX_LISTED, before=before, **filters):
        yield from scans
        before = scans[-1].id


def summarize_lot(scans: Sequence[ScanInfo]) -> Lot:
    histories = _histories(scans)
    latest = sorted((history[-1] for history in histories), key=_order)
    verdicts = Counter(scan.verdict for scan in latest)
    series: dict[tuple[str | None, str, str], list[tuple[ScanInfo, Value]]] = {}
    for scan in latest:
        for value in scan.values if scan.state == "done" else ():
            if value.value is not None and (value.outcome or value.quantity in _ALWAYS_CHARTED):
                key = scan.recipe, value.region, value.quantity
                series.setdefault(key, []).append((scan, value))
    return Lot(
        parts=len(latest),
        passed=verdicts["pass"],
        failed=verdicts["fail"],
        inconclusive=verdicts["inconclusive"],
        passed_at_once=sum(each[0].verdict == each[-1].verdict == "pass" for each in histories),
        charts=tuple(map(_chart, series.values())),
    )


def _order(scan: ScanInfo) -> tuple[int, int]:
    return scan.second_look_of or scan.id, scan.id


def _histories(scans: Sequence[ScanInfo]) -> list[list[ScanInfo]]:
    """Each part's verdicts. A scan that was cut short counts only for a part that has no other."""
    parts: dict[str | int, list[ScanInfo]] = {}
    for scan in sorted(scans, key=_order):
        if scan.verdict:
            parts.setdefault(search_key(scan.serial) or _order(scan)[0], []).append(scan)
    return [[scan for scan in own if scan.state == "done"] or own for own in parts.values()]


def _chart(series: list[tuple[ScanInfo, Value]]) -> Chart:
    numbers = [value.value or 0.0 for _, value in series]
    mean, limits = fmean(numbers), None
    if len(numbers) >= LEAST_POINTS_FOR_LIMITS:
        reach = _LIMIT_IN_MOVING_RANGES * fmean(abs(b - a) for a, b in pairwise(numbers))
        limits = (mean - reach, mean + reach) if reach else None
    last_scan, last = series[-1]
    return Chart(
        recipe=last_scan.recipe,
        region=last.region,
        quantity=last.quantity,
        points=tuple(
            Point(
                scan_id=scan.id,
                serial=scan.serial or scan.name,
                value=number,
                text=value.text,
                outcome=value.outcome,
                out_of_control=limits is not None and not limits[0] <= number <= limits[1],
            )
            for (scan, value), number in zip(series, numbers, strict=True)
        ),
        mean=mean,
        control_limits=limits,
        tolerance_limits=last.limits,
    )
