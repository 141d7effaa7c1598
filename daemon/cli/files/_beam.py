"""`thztomo beam`: measure a bench's beam from the scan of a gauge."""

import json
from dataclasses import asdict
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....recon import InputError
from .. import _inputs as inputs

if TYPE_CHECKING:
    from ....recon import BeamMeasurement

BEAM_SUMMARY_VERSION = 1


def beam_command(
    scan: Annotated[Path, typer.Argument(metavar="GAUGE_SCAN", help="With its complex sweeps.")],
    part: Annotated[Path, typer.Option(help="The gauge's drawing, such as a rod off the axis.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="BEAM.toml")],
    png: Annotated[
        Path | None,
        typer.Option(
            help="Where the picture goes. By default beside BEAM.toml.", show_default=False
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    units: inputs.UnitsOption = None,
    height: inputs.HeightOption = None,
    axis: inputs.AxisOption = None,
    layer: inputs.LayerOption = None,
    mirror: inputs.MirrorOption = False,
    scan_units: inputs.ScanUnitsOption = None,
    override_units: inputs.OverrideUnitsOption = None,
    column: inputs.ColumnOption = None,
    name_pattern: inputs.NamePatternOption = None,
    reverse: inputs.ReverseOption = None,
    row: inputs.RowOption = None,
    reference: inputs.ReferenceOption = None,
    polarization: inputs.PolarizationOption = None,
) -> None:
    """Measure the beam on a gauge, and say what to adjust."""
    from ....recon import beam_to_toml, measure_beam, read_scan
    from ....recon.files.formats import check_writable, replacing
    from ....recon.reporting import save_beam_picture
    from ._outputs import check_picture_name, check_suffix

    check_suffix(output, (".toml",), "a beam")
    png = png or output.with_suffix(".png")
    check_writable([output, png], inputs.files_read(scan, part, reference))
    check_picture_name(png)
    gauge = inputs.ask_model(part, units=units, axis=axis, layers=layer).part_at(height)
    answers = inputs.parsed_scan_units(scan_units)
    options: dict[str, Any] = inputs.parsed_conventions(
        override_units, column, name_pattern, reverse, None
    ) | {
        "row": row,
        "reference": reference,
        "polarization": polarization and polarization.lower(),
    }
    sweeps = inputs.asking(lambda: read_scan(scan, units=answers, **options), answers)
    try:
        found = measure_beam(sweeps, gauge.mirrored() if mirror else gauge)
    except InputError as error:
        raise InputError(f"{scan}: {error}") from error
    with replacing(output) as draft:
        draft.write_text(beam_to_toml(found.beam), encoding="utf-8")
    save_beam_picture(found.beam, png)
    if as_json:
        print(json.dumps(_summary(found), indent=2))
    else:
        _print(found, output, png)


def _summary(found: "BeamMeasurement") -> dict[str, Any]:
    from ....recon.measurement import antennas_of

    transmitter, receiver = (
        {name: value if isfinite(value) else None for name, value in asdict(each).items()}
        for each in antennas_of(found.beam)
    )
    return {
        "format_version": BEAM_SUMMARY_VERSION,
        "transmitter": transmitter,
        "receiver": receiver,
        "polarization": found.beam.polarization,
        "band_ghz": found.beam.band_ghz,
        "runout_mm": found.beam.runout_mm,
        "regions": [asdict(region) for region in found.regions],
        "unexplained_share": found.unexplained_share,
        "advice": found.advice,
        "warnings": found.warnings,
    }


def _print(found: "BeamMeasurement", *written: Path) -> None:
    from ....recon.inspection import with_uncertainty
    from .._tables import print_line

    for sentence in found.advice:
        print_line(sentence)
    for region in found.regions:
        if region.n_uncertainty is not None:
            n = with_uncertainty(region.n, region.n_uncertainty)
            print_line(f"The gauge's {region.name} has n = {n}.")
    for warning in found.warnings:
        print_line(f"warning: {warning}", "yellow")
    for path in written:
        print_line(f"Wrote {path}")
