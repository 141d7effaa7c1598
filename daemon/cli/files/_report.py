"""`thztomo report`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from ...protocol import DEFAULT_ADDRESS
from .._connection import AddressOption, KeyOption, ServerKeyOption, connected
from .._console import VERDICT_EXIT_CODES, VERDICT_STYLES

_LONGEST_ID = 15


def report_command(
    result: Annotated[
        Path,
        typer.Argument(help="An HDF5 file with a reconstruction or volume, or a scan's id."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default RESULT with .html.")
    ] = None,
    part: Annotated[
        Path | None,
        typer.Option(help="Take nominal values and tolerances from this part, by region name."),
    ] = None,
    n_tolerance: Annotated[
        float | None, typer.Option(help="Allowed deviation of n, for every region.")
    ] = None,
    alpha_tolerance: Annotated[
        float | None, typer.Option(help="Allowed deviation of alpha in 1/cm, for every region.")
    ] = None,
    profile_tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="MM", help="Width of the zone about the drawing: half on either side."
        ),
    ] = None,
    least_wall: Annotated[
        float | None, typer.Option(metavar="MM", help="The thinnest wall, for every region.")
    ] = None,
    smallest_defect: Annotated[
        float | None,
        typer.Option(metavar="MM", help="The void to rule out. By default that of the result."),
    ] = None,
    title: Annotated[str | None, typer.Option(help="By default the scan's name.")] = None,
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Write a printable report. Exits with 0 for pass, 3 for fail and 4 for inconclusive."""
    from ....recon.files.cad import read_model
    from ....recon.files.formats import check_writable, replacing
    from ....recon.inspection import Criteria
    from ....recon.reporting import report_of_file
    from .._inputs import print_notes
    from .._tables import print_line
    from ._outputs import check_suffix

    model = read_model(part) if part else None
    if model:
        print_notes([*model.notes, *model.notes_at()])
    criteria = Criteria(
        part=model.part_at() if model else None,
        profile_tolerance_mm=profile_tolerance,
        least_wall_mm=least_wall,
        smallest_defect_mm=smallest_defect,
        n_tolerance=n_tolerance,
        alpha_tolerance_per_cm=alpha_tolerance,
    )
    is_id = str(result).isdecimal() and len(str(result)) <= _LONGEST_ID and not result.exists()
    output = output or result.parent / f"{'scan-' * is_id}{result.stem}.html"
    check_writable([output], [result, *([part] if part else [])])
    check_suffix(output, (".html", ".htm"), "a report")
    with tempfile.TemporaryDirectory() as folder:
        if is_id:
            result = _fetched(int(result.name), Path(folder), address, key, server_key)
        report = report_of_file(result, criteria=criteria, title=title)
    with replacing(output) as draft:
        draft.write_text(report.html, encoding="utf-8")
    verdict = report.verdict
    print_line(verdict.outcome.upper(), VERDICT_STYLES[verdict.outcome])
    for reason in verdict.reasons:
        print_line(f"  {reason}")
    for note in verdict.notes:
        print_line(f"  {note}", "dim")
    print_line(f"Wrote {output}")
    raise typer.Exit(VERDICT_EXIT_CODES[verdict.outcome])


def _fetched(
    scan_id: int, folder: Path, address: str, key: Path | None, server_key: Path | None
) -> Path:
    from ...records import download_result
    from .._tables import print_line

    with connected(address, key, server_key) as client:
        if later := client.scan(scan_id).superseded_by:
            print_line(f"Mind that scan {later} is a second look at this one.", "yellow")
        return download_result(client, scan_id, folder)
