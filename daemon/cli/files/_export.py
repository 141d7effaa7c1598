"""`thztomo export`: results and scans in formats that other programs read."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....recon import InputError
from .. import _inputs as inputs

if TYPE_CHECKING:
    from ....recon.inverse import Reconstruction
    from ....recon.measurement import Scan

_WHAT = (
    "An image: n, alpha, kappa, coverage, defect_score, smallest_sphere, smallest_gap, delta_n or "
    "delta_alpha. Or regions, dimensions, outline, or scan. By default a CSV gets all images, a "
    "TIFF gets n, and DXF and TOML get the outline."
)
_OUTLINE_SUFFIXES = (".dxf", ".toml")


def export_command(
    file: Annotated[Path, typer.Argument(help="A result, a volume, or a scan in any format.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="OUT.csv, .tif, .dxf, .toml, or .h5 for a scan.")
    ],
    what: Annotated[str | None, typer.Option(help=_WHAT)] = None,
    height: Annotated[
        float | None, typer.Option(metavar="MM", help="Only the slice of a volume at this height.")
    ] = None,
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
    """Export images, tables, the measured outline or a scan, as CSV, TIFF, DXF, TOML or HDF5."""
    from ....recon.files.formats import check_writable
    from ....recon.files.results import file_contents
    from ....recon.files.scans import read_scan
    from .._tables import print_line
    from ._outputs import check_suffix

    check_writable([output], inputs.files_read(file, reference))
    check_suffix(output, (".csv", ".tif", ".tiff", ".h5", *_OUTLINE_SUFFIXES), "an export")
    what, contents = what and what.lower(), file_contents(file)
    has_images = bool(contents & {"reconstruction", "volume"})
    units = inputs.parsed_scan_units(scan_units)
    options: dict[str, Any] = {
        "units": units,
        **inputs.parsed_conventions(override_units, column, name_pattern, reverse, d_factor),
        "pitch_mm": pitch,
        "row": row,
        "reference": reference,
        "beam_waist_mm": waist,
        "beam_waist_z_mm": waist_z,
        "polarization": polarization and polarization.lower(),
    }
    what = what or ("outline" if output.suffix.lower() in _OUTLINE_SUFFIXES else None)
    if what == "scan" or (what is None and not has_images):
        if height is not None:
            raise InputError("--height picks a slice of a volume; a scan's slice takes --row")
        scan = inputs.asking(lambda: read_scan(file, **options), units)
        if reading := inputs.describe_reading(scan.metadata):
            print_line(reading, "dim")
        inputs.print_notes(scan.notes)
        _export_scan(scan, file, output)
    elif has_images:
        if any(value not in (None, {}, []) for value in options.values()):
            raise InputError(
                f"{file}: the options for reading a scan do not apply to images or regions; "
                "give them to thztomo reconstruct, or add --what scan"
            )
        _export_result(file, _slices(file, "volume" in contents, height), what, output)
    else:
        raise InputError(f"{file}: holds no reconstruction; run thztomo reconstruct on it first")
    print_line(f"Wrote {output}")


def _export_scan(scan: "Scan", source: Path, output: Path) -> None:
    from ....recon.files.results import write_file
    from ....recon.files.scans import write_scan_csv
    from ._outputs import check_hdf5_output, check_suffix

    check_suffix(output, (".csv", ".h5"), "a scan that is not yet reconstructed")
    if output.suffix.lower() == ".csv":
        write_scan_csv(output, scan)
        lost = {"sweeps": scan.s21, "measured beam but for its waists": scan.measured_beam}
        inputs.print_notes(
            [
                f"A CSV leaves out the {name}; an .h5 file keeps all."
                for name, value in lost.items()
                if value is not None
            ]
        )
    else:
        check_hdf5_output(output)
        write_file(output, scan=replace(scan, metadata={**scan.metadata, "source": source.name}))


def _slices(file: Path, is_volume: bool, height_mm: float | None) -> list["Reconstruction"]:
    from ....recon.files.results import read_reconstruction, read_volume

    slices = list(read_volume(file)) if is_volume else [read_reconstruction(file)]
    if height_mm is None:
        return slices
    known = {f"{each.height_mm:g}": each for each in slices if each.height_mm is not None}
    if f"{height_mm:g}" not in known:
        listed = ", ".join(known) or "none"
        raise InputError(f"{file}: --height: no slice at {height_mm:g}; the heights are: {listed}")
    return [known[f"{height_mm:g}"]]


def _export_outline(file: Path, slices: list["Reconstruction"], output: Path) -> None:
    from ....recon.files import part_to_toml
    from ....recon.files.formats import replacing
    from ....recon.files.results import measured_part, part_to_dxf
    from ._outputs import check_suffix

    check_suffix(output, _OUTLINE_SUFFIXES, "an outline")
    if len(slices) > 1:
        raise InputError(f"{file}: holds {len(slices)} slices; choose one with --height")
    try:
        part = measured_part(slices[0])
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    text = part_to_dxf(part) if output.suffix.lower() == ".dxf" else part_to_toml(part)
    with replacing(output) as draft:
        draft.write_text(text, encoding="utf-8")
    inputs.print_notes(slices[0].warnings)


def _export_result(
    file: Path, slices: list["Reconstruction"], what: str | None, output: Path
) -> None:
    from ....recon.files import results
    from ._outputs import check_no_scan_at, check_suffix

    if what == "outline":
        _export_outline(file, slices, output)
        return
    check_no_scan_at(output)
    tables = {"regions": results.write_regions_csv, "dimensions": results.write_dimensions_csv}
    if what in tables:
        check_suffix(output, (".csv",), f"a table of {what}")
        tables[what](output, slices)
        return
    check_suffix(output, (".csv", ".tif", ".tiff"), "an exported image")
    if output.suffix.lower() == ".csv":
        results.write_images_csv(output, slices, image=what)
    else:
        inputs.print_notes(results.write_tiff(output, slices, image=what))
