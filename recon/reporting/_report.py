"""The report: one HTML file that needs nothing else, and prints."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from .. import inspection
from .._common import InputError
from ..files.results import (
    creator_version,
    file_contents,
    material_names,
    read_metadata,
    read_reconstruction,
    read_volume,
)
from ..inspection import (
    Check,
    Criteria,
    Outcome,
    Verdict,
    as_judged,
    judge,
    region_coverage,
    slice_name,
)
from ..inverse import Reconstruction
from ._labels import label
from ._pictures import slice_pngs, volume_png

MOST_SLICES_SHOWN = 24
MOST_SLICES_IN_FULL = 4
"""With their maps and outlines, which take three times as long to draw."""
MOST_VALUES_LISTED = 8
_DEVICE_FACTS = ("driver", "identity")


@dataclass(frozen=True, kw_only=True)
class Report:
    html: str
    verdict: Verdict


def report_of_file(
    path: Path | str, *, criteria: Criteria | None = None, title: str | None = None
) -> Report:
    """The report on one of our HDF5 files, which holds a reconstruction or a volume."""
    contents = file_contents(path)
    if not contents & {"reconstruction", "volume"}:
        raise InputError(f"{path}: holds no reconstruction; make one with `thztomo reconstruct`")
    results = read_volume(path) if "volume" in contents else [read_reconstruction(path)]
    metadata = {**read_metadata(path), "file": Path(path).name}
    metadata["reconstructed_by"] = f"thztomo {creator_version(path)}"
    title = title or str(metadata.get("name") or metadata.get("serial") or Path(path).stem)
    return Report(
        html=report_html(results, criteria=criteria, metadata=metadata, title=title),
        verdict=judge(results, criteria=criteria, metadata=metadata),
    )


def report_html(
    reconstruction: Reconstruction | Sequence[Reconstruction],
    *,
    criteria: Criteria | None = None,
    metadata: Mapping[str, Any] | None = None,
    title: str = "Part",
) -> str:
    """The report on a slice or a stack; `criteria` and `metadata` are as for `judge`."""
    import jinja2

    results, record = as_judged(reconstruction, criteria), dict(metadata or {})
    verdict = judge(results, criteria=criteria, metadata=record)
    verdicts = verdict.slices or (verdict,)
    shown = _slices_to_show(verdicts, MOST_SLICES_SHOWN)
    in_full = [
        shown[at] for at in _slices_to_show([verdicts[i] for i in shown], MOST_SLICES_IN_FULL)
    ]
    pictures = dict(zip(shown, slice_pngs(results, shown, in_full), strict=True))
    has_overview = (
        bool(verdict.slices)
        and all(result.height_mm is not None for result in results)
        and any(result.inspection for result in results)
    )
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    calibration, devices = record.pop("calibration", None), record.pop("devices", None)
    plan = record.pop("plan", None)
    html = templates.get_template("report.html").render(
        title=title,
        verdict=verdict,
        slices=[
            _slice(result, verdicts[index], index, pictures.get(index))
            for index, result in enumerate(results)
        ],
        overview=has_overview and base64.b64encode(volume_png(results)).decode(),
        was_found=any(result.part_was_found for result in results),
        metadata=record,
        identity=list(_identity(record)),
        tables={
            "Scan": list(_rows(record)),
            "Scan settings": list(_rows(plan)),
            "Reconstruction settings": list(_rows(results[0].settings)),
            "Calibration": list(_rows(calibration)),
            "Instruments": [row for row in _rows(devices) if row[0].endswith(_DEVICE_FACTS)],
        },
        criteria=criteria or Criteria(),
        version=version("thztomo"),
        made=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        wording=inspection,
        gauge=_gauge,
    )
    # A file name may hold bytes that are no characters, which could not be written out.
    return html.encode(errors="backslashreplace").decode()


def _identity(record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Which part this is, and what judged it."""
    for key in ("serial", "lot", "operator", "recipe", "note"):
        if text := _text(record.get(key)):
            version = record.get("recipe_version") if key == "recipe" else None
            yield label(key).capitalize(), f"{text}, version {version}" if version else text
    if isinstance(earlier := record.get("second_look_of"), Mapping):
        verdict = earlier.get("verdict") or "not given"
        yield "Second look at", f"scan {earlier.get('id')}, whose verdict was {verdict}"


def _slices_to_show(verdicts: Sequence[Verdict], most: int) -> list[int]:
    """Failed slices first, then inconclusive ones; evenly spread where there are too many."""
    shown: list[int] = []
    for outcome in (Outcome.FAIL, Outcome.INCONCLUSIVE, Outcome.PASS):
        alike = [index for index, verdict in enumerate(verdicts) if verdict.outcome is outcome]
        count = min(len(alike), most - len(shown))
        shown += [alike[round(place)] for place in np.linspace(0, len(alike) - 1, count)]
    return sorted(shown)


def _slice(
    result: Reconstruction, verdict: Verdict, index: int, png: bytes | None
) -> dict[str, Any]:
    return {
        "name": slice_name(result, index),
        "result": result,
        "verdict": verdict,
        "picture": png and base64.b64encode(png).decode(),
        "coverage": region_coverage(result),
        "drawn_as": {r.name: r.material for r in result.part.regions} if result.part else {},
        "fits": {values.name: material_names(result, values) for values in result.regions},
        "diagnostics": [
            (label(name), f"{value:.3g}")
            for name, value in result.diagnostics.items()
            if value is not None
        ],
    }


def _gauge(check: Check) -> tuple[float, ...] | None:
    """The value and the ends of its uncertainty, where the tolerance spans 25 to 75."""
    if check.value is None or check.nominal is None or check.tolerance is None:
        return None
    values = check.value + np.array([-1, 0, 1]) * (check.uncertainty or 0)
    return tuple(np.clip(50 + 25 * (values - check.nominal) / check.tolerance, 3, 97).round(1))


def _rows(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    """Nested JSON values as rows of name and text."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _rows(item, f"{name} {label(str(key))}".strip())
    elif isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
        for number, item in enumerate(value, 1):
            yield from _rows(item, f"{name} {number}".strip())
    elif text := _text(value):
        yield name, text


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list | tuple):
        more = f", … ({len(value)} in all)" if len(value) > MOST_VALUES_LISTED else ""
        return ", ".join(map(_text, value[:MOST_VALUES_LISTED])) + more
    return "" if value is None else str(value)
