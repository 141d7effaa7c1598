"""`thztomo reconstruct`: from scan files to images."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import typer

from ....recon import InputError
from .. import _inputs as inputs
from .._console import ExitCode

Number = TypeVar("Number", int, float)


def _method_option(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel="Tuning the method")


def _batch_option(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel="Many scans or slices")


def reconstruct_command(
    scans: Annotated[
        list[Path],
        typer.Argument(
            metavar="SCAN...", help="HDF5, NPZ, CSV, MATLAB, Data Exchange or a Touchstone folder."
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="OUT.h5, or a folder for many scans.")
    ],
    part: Annotated[Path | None, typer.Option(help="The drawing: TOML, DXF or STL.")] = None,
    stored_part: Annotated[
        bool, typer.Option("--stored-part", help="Use the drawing kept in each scan's file.")
    ] = False,
    method: Annotated[str, typer.Option(metavar="auto|paper|art|sart|fbp|wave")] = "auto",
    align: Annotated[
        bool | None,
        typer.Option(
            help="Find the rotation axis and the drawing's pose from the scan. On by default "
            "only for Data Exchange files, which do not locate the axis.",
            show_default=False,
        ),
    ] = None,
    compare_with: Annotated[
        Path | None, typer.Option(metavar="SCAN", help="Look for defects against a good part.")
    ] = None,
    beam: Annotated[
        Path | None,
        typer.Option(metavar="BEAM.toml", help="The beam that `thztomo beam` measured."),
    ] = None,
    smallest_defect: Annotated[
        float,
        typer.Option(metavar="MM", help="An inspection that could miss this void is inconclusive."),
    ] = 2.0,
    png: Annotated[
        Path | None, typer.Option(help="Also write a picture; a folder for many scans or slices.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    pixel_size: Annotated[float | None, _method_option("Of the images.", "MM")] = None,
    eps_miss: Annotated[
        float | None, _method_option("Leave out rays with tau at or below this.", "TAU")
    ] = None,
    keep_drift: Annotated[
        bool, _method_option("Do not level projections by their air rays.", None, "--keep-drift")
    ] = False,
    passes: Annotated[
        str | None, _method_option("For paper, art and sart: passes after each tracing.", "N,N,..")
    ] = None,
    relaxation_n: Annotated[
        str | None, _method_option("One for each entry of --passes.", "L,L,..")
    ] = None,
    relaxation_alpha: Annotated[
        str | None, _method_option("One for each entry of --passes.", "L,L,..")
    ] = None,
    volume: Annotated[
        bool, _batch_option("Stack all slices into one file.", None, "--volume")
    ] = False,
    heights: Annotated[
        str | None, _batch_option("Of the slices in mm, in the order given.", "A,B,..|FIRST:STEP")
    ] = None,
    jobs: Annotated[int | None, _batch_option("How many at once.", "N")] = None,
    scheduler: Annotated[str | None, _batch_option("Compute on a dask cluster.", "ADDRESS")] = None,
    units: inputs.UnitsOption = None,
    height: inputs.HeightOption = None,
    axis: inputs.AxisOption = None,
    layer: inputs.LayerOption = None,
    skip_open: inputs.SkipOpenOption = False,
    mirror: inputs.MirrorOption = False,
    scan_units: inputs.ScanUnitsOption = None,
    override_units: inputs.OverrideUnitsOption = None,
    column: inputs.ColumnOption = None,
    name_pattern: inputs.NamePatternOption = None,
    reverse: inputs.ReverseOption = None,
    d_factor: inputs.DFactorOption = None,
    pitch: inputs.PitchOption = None,
    row: inputs.RowOption = None,
    reference: inputs.ReferenceOption = None,
    waist: inputs.WaistOption = None,
    waist_z: inputs.WaistZOption = None,
    polarization: inputs.PolarizationOption = None,
) -> None:
    """Reconstruct n and alpha from one scan or many."""
    from ....recon.files import read_beam
    from ....recon.pipeline import Settings
    from ...batch import Job
    from ._batch import run_batch, run_one
    from ._batch_plan import planned_jobs

    for clash, message in (
        (part and stored_part, "give --part or --stored-part, not both"),
        (mirror and not (part or stored_part), "--mirror needs --part or --stored-part"),
        (heights and height is not None, "give --height or --heights, not both"),
        (volume and height is not None, "the slices of a volume take --heights, not --height"),
        (jobs is not None and not 1 <= jobs <= 256, "--jobs: expected 1 to 256"),
        (
            not part and (units or axis or layer or skip_open),
            "--units, --axis, --layer and --skip-open are for the drawing given with --part; "
            "a scan's units are given with --scan-units",
        ),
    ):
        if clash:
            raise InputError(message)
    answers = inputs.parsed_scan_units(scan_units)
    pattern = Job(
        scan=scans[0],
        settings=Settings(
            method=cast(Any, method.lower()),
            align=bool(align),
            polarization=cast(Any, (polarization or "perpendicular").lower()),
            smallest_defect_mm=smallest_defect,
            pixel_mm=pixel_size,
            eps_miss=eps_miss,
            remove_drift=not keep_drift,
            passes=_numbers(passes, int, "--passes"),
            relaxation_n=_numbers(relaxation_n, float, "--relaxation-n"),
            relaxation_alpha=_numbers(relaxation_alpha, float, "--relaxation-alpha"),
        ),
        scan_options={
            "units": answers,
            **inputs.parsed_conventions(override_units, column, name_pattern, reverse, d_factor),
            "pitch_mm": pitch,
            "row": row,
            "reference": reference,
            "beam_waist_mm": waist,
            "beam_waist_z_mm": waist_z,
            "polarization": polarization and polarization.lower(),
            "beam": read_beam(beam) if beam else None,
        },
        shares_options=len(scans) > 1,
        use_stored_part=stored_part,
        mirror=mirror,
        height_mm=height,
        needs_height=volume,
        good_scan=compare_with,
        align_if_needed=align is None,
        output=output,
        picture=png,
    )
    read = inputs.files_read(*scans, part, compare_with, reference, beam)
    planned = planned_jobs(pattern, scans, read, heights=heights, volume=volume)
    if part:
        model = inputs.ask_model(part, units=units, axis=axis, layers=layer, skip_open=skip_open)
        planned = [replace(job, model=model) for job in planned]
    if len(scans) == 1 and not volume:
        run_one(planned[0], answers, scheduler=scheduler, as_json=as_json)
    elif not run_batch(
        planned,
        answers,
        volume=output if volume else None,
        width=jobs,
        scheduler=scheduler,
        as_json=as_json,
    ):
        raise typer.Exit(ExitCode.ERROR)


def _numbers(text: str | None, kind: type[Number], flag: str) -> tuple[Number, ...] | None:
    try:
        return None if text is None else tuple(kind(word) for word in text.split(","))
    except ValueError:
        raise InputError(f"{flag}: expected numbers with commas between, not {text!r}") from None
