"""`thztomo export`: results and scans in formats that other programs read."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....recon import InputError
from .. import _inputs as inputs

if TYPE_CHECKING:
    from ....recon.measurement import Scan

_WHAT = (
    "An image: n, alpha, kappa, coverage, defect_score, delta_n or delta_alpha. Or regions, "
    "or scan. By default a CSV gets all images, and a TIFF gets n."
)


def export_command(
    file: Annotated[Path, typer.Argument(help="A result, a volume, or a scan in any format.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="OUT.csv, OUT.tif, or OUT.h5 for a scan.")
    ],
    what: Annotated[str | None, typer.Option(help=_WHAT)] = None,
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
    """Export images as CSV or float TIFF, regions as CSV, or a scan as CSV or HDF5."""
    from ....recon.files.formats import check_writable
    from ....recon.files.results import file_contents
    from ....recon.files.scans import read_scan
    from .._tables import print_line
    from ._outputs import check_suffix

    check_writable([output], inputs.files_read(file, reference))
    check_suffix(output, (".csv", ".tif", ".tiff", ".h5"), "an export")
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
    if what == "scan" or (what is None and not has_images):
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
        _export_result(file, "volume" in contents, what, output)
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


def _export_result(file: Path, is_volume: bool, what: str | None, output: Path) -> None:
    from ....recon.files import results
    from ._outputs import check_no_scan_at, check_suffix

    check_no_scan_at(output)
    slices = results.read_volume(file) if is_volume else (results.read_reconstruction(file),)
    if what == "regions":
        check_suffix(output, (".csv",), "a table of regions")
        results.write_regions_csv(output, slices)
        return
    check_suffix(output, (".csv", ".tif", ".tiff"), "an exported image")
    if output.suffix.lower() == ".csv":
        results.write_images_csv(output, slices, image=what)
    else:
        inputs.print_notes(results.write_tiff(output, slices, image=what))
