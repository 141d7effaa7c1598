"""`thztomo report`."""

from pathlib import Path
from typing import Annotated

import typer

from .._console import ExitCode

_EXIT_CODES = {
    "pass": ExitCode.OK,
    "fail": ExitCode.PART_FAILED,
    "inconclusive": ExitCode.INCONCLUSIVE,
}
_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}


def report_command(
    result: Annotated[Path, typer.Argument(help="An HDF5 file with a reconstruction or volume.")],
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
    title: Annotated[str | None, typer.Option(help="By default the scan's name.")] = None,
) -> None:
    """Write a printable report. Exits with 0 for pass, 3 for fail and 4 for inconclusive."""
    from ....recon.files.cad import read_part
    from ....recon.files.formats import check_writable, replacing
    from ....recon.inspection import Criteria
    from ....recon.reporting import report_of_file
    from .._tables import print_line
    from ._outputs import check_suffix

    criteria = Criteria(
        part=read_part(part) if part else None,
        n_tolerance=n_tolerance,
        alpha_tolerance_per_cm=alpha_tolerance,
    )
    output = output or result.parent / f"{result.stem}.html"
    check_writable([output], [result, *([part] if part else [])])
    check_suffix(output, (".html", ".htm"), "a report")
    report = report_of_file(result, criteria=criteria, title=title)
    with replacing(output) as draft:
        draft.write_text(report.html, encoding="utf-8")
    verdict = report.verdict
    print_line(verdict.outcome.upper(), _STYLES[verdict.outcome])
    for reason in verdict.reasons:
        print_line(f"  {reason}")
    for note in verdict.notes:
        print_line(f"  {note}", "dim")
    print_line(f"Wrote {output}")
    raise typer.Exit(_EXIT_CODES[verdict.outcome])
