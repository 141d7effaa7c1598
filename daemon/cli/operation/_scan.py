"""`thztomo scan` and `thztomo watch`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ....recon import InputError
from ....recon.pipeline import Method, Settings
from ...acquisition import ScanPlan
from ...client._client import Client
from ...protocol import ScanRequest
from .._connection import with_client
from .._inputs import AxisOption, LayerOption, SkipOpenOption, UnitsOption, ask_model
from ._following import attend, show_outcome
from ._labels import LotOption, NoteOption, OperatorOption, SerialOption, labels
from ._loading import say_how_it_starts
from ._requests import check_output, drawing_fields, validated
from ._status_text import duration_text, say

_DEFAULT = ScanPlan()
_LONG_SCAN_S = 3600
SMALLEST_DEFECT_MM = Settings().smallest_defect_mm
_Order = Literal["interlaced", "golden", "sequential"]
_Motion = Literal["stepping", "continuous"]
_Polarization = Literal["perpendicular", "parallel"]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="Download the HDF5 file to here at the end.")
]


def _plan(text: str, *names: str) -> Any:
    return typer.Option(*names, case_sensitive=False, help=text, rich_help_panel="What to measure")


def _result(text: str, *names: str) -> Any:
    return typer.Option(
        *names, case_sensitive=False, help=text, rich_help_panel="What to make of it"
    )


SmallestDefectOption = Annotated[float, _result("The smallest void that matters, in mm.")]


@with_client
def scan_command(
    client: Client,
    part: Annotated[Path | None, typer.Argument(help="Its drawing: TOML, DXF or STL.")] = None,
    name: Annotated[str | None, typer.Option(help="By default the drawing's name.")] = None,
    serial: SerialOption = "",
    lot: LotOption = "",
    operator: OperatorOption = "",
    note: NoteOption = "",
    load: Annotated[
        bool, typer.Option("--load", help="Go to the loading position, and wait for the part.")
    ] = False,
    units: UnitsOption = None,
    axis: AxisOption = None,
    layer: LayerOption = None,
    skip_open: SkipOpenOption = False,
    propose: Annotated[
        bool, _plan("Let the service choose a quick plan, in place of these options.", "--propose")
    ] = False,
    angles: Annotated[int, _plan("How many projections.")] = _DEFAULT.angles,
    span: Annotated[float, _plan("The turn they cover, in degrees.")] = _DEFAULT.span_deg,
    order: Annotated[_Order, _plan("Of the angles.")] = _DEFAULT.order,
    offsets: Annotated[int, _plan("How many readings in a projection.")] = _DEFAULT.offsets,
    step: Annotated[float, _plan("Between offsets, in mm.")] = _DEFAULT.step_mm,
    center: Annotated[float, _plan("The middle offset, in mm.")] = _DEFAULT.center_mm,
    motion: Annotated[_Motion, _plan("Of the translation while it measures.")] = _DEFAULT.motion,
    sweeps: Annotated[int, _plan("Averaged in each reading.")] = _DEFAULT.sweeps,
    frequencies: Annotated[int, _plan("At which S21 is kept; 0 for none.")] = _DEFAULT.frequencies,
    height: Annotated[float | None, _plan("Of the slice, in mm; an STL is cut there.")] = None,
    heights: Annotated[
        str | None, _plan("A stack, as FIRST:LAST:STEP in mm; without STEP, it leaves no gap.")
    ] = None,
    trim: Annotated[bool, _plan("Scan only the offsets that the part needs.", "--trim")] = False,
    until_settled: Annotated[
        bool, _plan("Stop once the regions' values have settled.", "--until-settled")
    ] = False,
    method: Annotated[Method, _result("wave also looks for defects.")] = "auto",
    align: Annotated[bool, _result("Find the axis and the part's pose.", "--align")] = False,
    pixel: Annotated[float | None, _result("Pixel size in mm; by default the step.")] = None,
    polarization: Annotated[
        _Polarization, _result("Of the field, to the slice.")
    ] = "perpendicular",
    compare_with: Annotated[
        int | None, _result("Inspect against this scan of a good part.")
    ] = None,
    smallest_defect: SmallestDefectOption = SMALLEST_DEFECT_MM,
    estimate: Annotated[bool, typer.Option("--estimate", help="Only say how long.")] = False,
    detach: Annotated[bool, typer.Option("--detach", help="Queue it and return.")] = False,
    output: OutputOption = None,
) -> None:
    """Queue a scan and follow it. Ctrl-C stops following; the scan goes on."""
    if output and detach:
        raise InputError("--output: not with --detach; use `thztomo fetch` later")
    check_output(output, part)
    plan: dict[str, Any] = {
        "angles": angles,
        "span_deg": span,
        "order": order,
        "motion": motion,
    }
    plan |= {"offsets": offsets, "step_mm": step, "center_mm": center}
    plan |= {"sweeps": sweeps, "frequencies": frequencies}
    settings = {"method": method, "align": align, "pixel_mm": pixel}
    settings["smallest_defect_mm"] = smallest_defect
    fields: dict[str, Any] = {
        **labels(name=name if name is not None else part.stem if part else ""),
        **labels(serial=serial, lot=lot, operator=operator, note=note),
        "wait_for_part": load,
        "propose_plan": propose,
        "plan": plan,
        "settings": settings | {"polarization": polarization},
        "compare_with": compare_with,
        "stop_when_settled": until_settled,
        "trim_offsets": trim,
    }
    model = None
    if part:
        model = ask_model(part, units=units, axis=axis, layers=layer, skip_open=skip_open)
    drawing, plan["height_mm"] = drawing_fields(client, model, height, heights, smallest_defect)
    fields |= drawing
    request = validated(fields)
    print_estimate(client, request)
    if estimate:
        return
    scan = client.start(request)
    say_how_it_starts(scan)
    if not detach:
        show_outcome(client, attend(client, scan.id), output)


@with_client
def watch_command(
    client: Client,
    scan_id: Annotated[
        int | None, typer.Argument(min=1, help="By default the present one.")
    ] = None,
    output: OutputOption = None,
) -> None:
    """Follow a scan to its end, and show its result."""
    check_output(output, None)
    scan_id = scan_id or client.status().scan_id or client.snapshot().scan.id
    show_outcome(client, attend(client, scan_id), output)


def print_estimate(client: Client, request: ScanRequest) -> None:
    estimate = client.estimate(request)
    motion = "as proposed" if request.propose_plan else request.plan.motion
    slices = f"{estimate.slices} slices of " if request.slices else ""
    say(
        f"{slices}{estimate.angles} angles x {estimate.offsets} offsets, {motion}: "
        f"about {duration_text(estimate.duration_s)} and {estimate.size_bytes / 1e6:.1f} MB."
    )
    if estimate.duration_s > _LONG_SCAN_S and not request.propose_plan:
        say("--propose lets the service choose a plan that takes minutes.", "dim")
