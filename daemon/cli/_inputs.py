"""The options that say how to read a part or a scan, and questions about their units."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ...recon.files.formats import UnitsQuestion
from ._console import CommandError, ExitCode, printable, stderr

if TYPE_CHECKING:
    from ...recon.files.cad import Axis, Model

Result = TypeVar("Result")


def _part_option(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Reading the drawing")


def _scan_option(flag: str, text: str, metavar: str) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Reading the scan")


UnitsOption = Annotated[
    str | None, _part_option("--units", "The drawing's unit of length.", "mm|cm|m|um|in|ft")
]
HeightOption = Annotated[
    float | None,
    _part_option("--height", "Cut an STL this far above its lowest point.", "MM"),
]
AxisOption = Annotated[
    str | None,
    _part_option("--axis", "The rotation axis, in the file's coordinates.", "origin|center|X,Y"),
]
LayerOption = Annotated[
    list[str] | None, _part_option("--layer", "Read only this DXF layer; may be repeated.", "NAME")
]
SkipOpenOption = Annotated[bool, _part_option("--skip-open", "Leave out curves that are open.")]
MirrorOption = Annotated[bool, _part_option("--mirror", "Turn the drawing over: x becomes -x.")]

ScanUnitsOption = Annotated[
    list[str] | None,
    _scan_option("--scan-units", "Units that the file leaves open: angle=rad,d=um.", "NAME=UNIT"),
]
OverrideUnitsOption = Annotated[
    list[str] | None,
    _scan_option("--override-units", "Units that the file states wrongly: d=ps.", "NAME=UNIT"),
]
ColumnOption = Annotated[
    list[str] | None,
    _scan_option("--column", "The column or array of a quantity, or none: d=Delay.", "NAME=TITLE"),
]
NamePatternOption = Annotated[
    str | None,
    _scan_option("--name-pattern", "How sweeps are named: *_{angle}deg_{offset}mm.", "PATTERN"),
]
ReverseOption = Annotated[
    list[str] | None,
    _scan_option("--reverse", "What the file counts the other way.", "angle,offset,phase,d"),
]
DFactorOption = Annotated[
    float | None, _scan_option("--d-factor", "Multiplies d; 0.5 if it is doubled.", "FACTOR")
]
PitchOption = Annotated[
    float | None, _scan_option("--pitch", "The pixel size of a file that gives none.", "MM")
]
RowOption = Annotated[
    int | None, _scan_option("--row", "Which slice of a file with several, from 0.", "N")
]
ReferenceOption = Annotated[
    Path | None, _scan_option("--reference", "The empty beam's Touchstone sweep.", "FILE")
]
WaistOption = Annotated[
    float | None, _scan_option("--waist", "The beam waist, in place of the file's.", "MM")
]
WaistZOption = Annotated[
    float | None,
    _scan_option("--waist-z", "The waist along the rotation axis; inf for a 2D beam.", "MM"),
]
PolarizationOption = Annotated[
    str | None,
    _scan_option(
        "--polarization",
        "Of the field, to the slice's plane, in place of the file's.",
        "perpendicular|parallel",
    ),
]


def ask_model(
    path: Path,
    *,
    units: str | None = None,
    axis: str | None = None,
    layers: Sequence[str] | None = None,
    skip_open: bool = False,
) -> "Model":
    """Reads a part file, and prints what had to be assumed."""
    from ...recon.files.cad import read_model

    answers = {"drawing": units} if units else {}
    model = asking(
        lambda: read_model(
            path,
            units=answers.get("drawing"),
            axis=_parsed_axis(axis),
            layers=layers or (),
            skip_open=skip_open,
        ),
        answers,
    )
    print_notes(model.notes)
    return model


def asking(read: Callable[[], Result], answers: dict[str, str]) -> Result:
    """Calls `read` until `answers`, which it must use, holds all the units that it needs."""
    while True:
        try:
            return read()
        except UnitsQuestion as question:
            if not can_ask() or question.quantity in answers:
                raise
            answers[question.quantity] = ask(question)


def can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def ask(question: UnitsQuestion) -> str:
    from rich.prompt import Prompt
    from rich.text import Text

    stderr.print(printable(question.question), soft_wrap=True)
    prompt, choices = Text(f"Unit of {question.quantity}"), list(question.choices)
    try:
        return Prompt.ask(prompt, choices=choices, console=stderr, case_sensitive=False)
    except EOFError:
        raise question from None


def print_notes(notes: Sequence[str]) -> None:
    for note in notes:
        stderr.print(f"note: {printable(note)}", style="yellow", soft_wrap=True)


def parsed_scan_units(texts: Sequence[str] | None, flag: str = "--scan-units") -> dict[str, str]:
    pairs = [pair for text in texts or () for pair in text.split(",")]
    return _by_name(pairs, flag, "angle=rad,d=um")


def parsed_conventions(
    override_units: Sequence[str] | None,
    columns: Sequence[str] | None,
    name_pattern: str | None,
    reverse: Sequence[str] | None,
    d_factor: float | None,
) -> dict[str, Any]:
    """As `read_scan` takes them."""
    return {
        "override_units": parsed_scan_units(override_units, "--override-units"),
        "columns": _by_name(columns or (), "--column", "'d=Delay (ps)'"),
        "name_pattern": name_pattern,
        "reverse": [name.strip().lower() for text in reverse or () for name in text.split(",")],
        "d_factor": d_factor,
    }


def _by_name(pairs: Sequence[str], flag: str, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for pair in pairs:
        name, _, value = (text.strip() for text in pair.partition("="))
        if not (name and value):
            raise CommandError(f"{flag}: expected pairs like {example}", ExitCode.BAD_INPUT)
        if values.setdefault(name.lower(), value) != value:
            raise CommandError(f"{flag}: {name} is given twice", ExitCode.BAD_INPUT)
    return values


def describe_reading(metadata: Mapping[str, Any]) -> str:
    """Where each quantity of a scan came from; empty if its file leaves no choice."""
    reading = metadata.get("reading") or {}
    units, steps = reading.get("units", {}), []
    for quantity, source in reading.get("sources", {}).items():
        unit = f" ({units[quantity]})" if quantity in units else ""
        steps.append(f"{quantity}{unit} from {source!r}")
    steps += [f"{name} reversed" for name in reading.get("reverse", ())]
    if reading.get("d_factor"):
        steps.append(f"d times {reading['d_factor']:g}")
    return f"Read {', '.join(steps)}" if steps else ""


def files_read(*paths: Path | None) -> list[Path]:
    """The given inputs, and the sweeps in those that are folders."""
    given = [path for path in paths if path is not None]
    return given + [file for path in given if path.is_dir() for file in path.glob("*.[sS]?[pP]")]


def _parsed_axis(text: str | None) -> "Axis":
    match (text or "").strip().lower():
        case "":
            return None
        case "origin":
            return "origin"
        case "center" | "centre":
            return "center"
        case point:
            try:
                x, y = map(float, point.split(","))
            except ValueError:
                message = f"--axis: expected origin, center or X,Y, not {text!r}"
                raise CommandError(message, ExitCode.BAD_INPUT) from None
            return x, y
