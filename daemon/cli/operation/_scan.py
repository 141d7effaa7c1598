"""`thztomo scan` and `thztomo watch`."""

import math
import os
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import typer

from ....recon import InputError
from ....recon.files import part_to_toml
from ....recon.files.cad import Model
from ....recon.files.formats import check_writable
from ....recon.pipeline import Method
from ...acquisition import ScanPlan
from ...client._client import Client
from ...protocol import MAX_SLICES, ScanRequest
from .._connection import with_client
from .._console import CommandError
from .._inputs import AxisOption, LayerOption, SkipOpenOption, UnitsOption, ask_model
from ._following import follow, show_outcome
from ._status_text import duration_text, say

_DEFAULT = ScanPlan()
_OPTION_OF_FIELD = {
    "span_deg": "span",
    "step_mm": "step",
    "center_mm": "center",
    "height_mm": "height",
    "pixel_mm": "pixel",
}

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


@with_client
def scan_command(
    client: Client,
    part: Annotated[Path | None, typer.Argument(help="Its drawing: TOML, DXF or STL.")] = None,
    name: Annotated[str | None, typer.Option(help="By default the drawing's name.")] = None,
    units: UnitsOption = None,
    axis: AxisOption = None,
    layer: LayerOption = None,
    skip_open: SkipOpenOption = False,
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
    heights: Annotated[str | None, _plan("A stack of slices, as FIRST:LAST:STEP in mm.")] = None,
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
    estimate: Annotated[bool, typer.Option("--estimate", help="Only say how long.")] = False,
    detach: Annotated[bool, typer.Option("--detach", help="Queue it and return.")] = False,
    output: OutputOption = None,
) -> None:
    """Queue a scan and follow it. Ctrl-C stops following; the scan goes on."""
    if heights and height is not None:
        raise InputError("--height, --heights: give only one of them")
    if output and detach:
        raise InputError("--output: not with --detach; use `thztomo fetch` later")
    _check_output(output, part)
    plan: dict[str, Any] = {
        "angles": angles,
        "span_deg": span,
        "order": order,
        "motion": motion,
    }
    plan |= {"offsets": offsets, "step_mm": step, "center_mm": center}
    plan |= {"sweeps": sweeps, "frequencies": frequencies}
    settings = {"method": method, "align": align, "pixel_mm": pixel}
    fields: dict[str, Any] = {
        "name": _as_text(name if name is not None else part.stem if part else ""),
        "plan": plan,
        "settings": settings | {"polarization": polarization},
        "compare_with": compare_with,
        "stop_when_settled": until_settled,
        "trim_offsets": trim,
    }
    model = None
    if part:
        model = ask_model(part, units=units, axis=axis, layers=layer, skip_open=skip_open)
    if heights:
        fields |= _stack(model, _heights_mm(heights))
    else:
        has_stage = client.status().limits.height_mm is not None
        fields["part_toml"], plan["height_mm"] = _one_slice(model, height, has_stage)
    request = _validated(fields)
    print_estimate(client, request)
    if estimate:
        return
    scan = client.start(request)
    say(f"Queued as scan {scan.id}.")
    if not detach:
        _watch(client, scan.id, output)


@with_client
def watch_command(
    client: Client,
    scan_id: Annotated[
        int | None, typer.Argument(min=1, help="By default the present one.")
    ] = None,
    output: OutputOption = None,
) -> None:
    """Follow a scan to its end, and show its result."""
    _check_output(output, None)
    _watch(client, scan_id or client.status().scan_id or client.snapshot().scan.id, output)


def print_estimate(client: Client, request: ScanRequest) -> None:
    estimate = client.estimate(request)
    slices = f"{estimate.slices} slices of " if request.slices else ""
    say(
        f"{slices}{estimate.angles} angles x {estimate.offsets} offsets, {request.plan.motion}: "
        f"about {duration_text(estimate.duration_s)} and {estimate.size_bytes / 1e6:.1f} MB."
    )


def _watch(client: Client, scan_id: int, output: Path | None) -> None:
    try:
        scan = follow(client, scan_id)
    except KeyboardInterrupt:
        raise CommandError(
            f"no longer following scan {scan_id}, which goes on; `thztomo abort` ends it"
        ) from None
    show_outcome(client, scan, output)


def _as_text(name: str) -> str:
    """A name in another encoding than UTF-8 arrives with surrogates, which cannot be sent."""
    return os.fsencode(name).decode(errors="replace")


def _check_output(output: Path | None, part: Path | None) -> None:
    if output:
        check_writable([output / "scan.h5" if output.is_dir() else output], [part] if part else [])


def _stack(model: Model | None, heights_mm: list[float]) -> dict[str, Any]:
    if model and model.is_solid:
        cuts = [{"height_mm": z, "part_toml": part_to_toml(model.part_at(z))} for z in heights_mm]
        return {"slices": cuts}
    part_toml = part_to_toml(model.part_at()) if model else None
    return {"slices": [{"height_mm": z} for z in heights_mm], "part_toml": part_toml}


def _one_slice(
    model: Model | None, height_mm: float | None, has_stage: bool
) -> tuple[str | None, float | None]:
    """The drawing, and where the height stage is to go."""
    if model is None or model.height_mm is None:
        return part_to_toml(model.part_at()) if model else None, height_mm
    if height_mm is None:
        height_mm = model.height_mm / 2
        say(f"The model is cut half way up, at {height_mm:g} mm; --height chooses.")
    # Without that stage the part is raised by hand, and the height only cuts the model.
    return part_to_toml(model.part_at(height_mm)), height_mm if has_stage else None


def _heights_mm(text: str) -> list[float]:
    try:
        first, last, step = map(float, text.split(":"))
        count = math.floor((last - first) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        raise InputError(f"--heights: expected FIRST:LAST:STEP in mm, not {text!r}") from None
    if not 1 <= count <= MAX_SLICES or not math.isfinite(step):
        raise InputError(f"--heights: {text} gives {max(count, 0)} slices, not 1 to {MAX_SLICES}")
    return [round(first + index * step, 9) for index in range(count)]


def _validated(fields: dict[str, Any]) -> ScanRequest:
    try:
        return msgspec.convert(fields, ScanRequest)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).rstrip("`").partition(" - at `$.")
        field = place.rpartition(".")[2]
        option = _OPTION_OF_FIELD.get(field, field).replace("_", "-")
        raise InputError(f"--{option}: {cause}" if option else cause) from error
