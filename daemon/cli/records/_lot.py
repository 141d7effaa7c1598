"""`thztomo lot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....recon import InputError
from ...client._client import Client
from ...protocol import ScanInfo
from .._connection import with_client
from ..operation._labels import labels
from ..operation._status_text import JsonOption, print_json, print_table, quantity_name, say

if TYPE_CHECKING:
    from ...records import Chart

_SERIALS_NAMED = 5

CsvOption = Annotated[
    Path | None, typer.Option(help="Write every scan that matches to this file, with its values.")
]


@with_client
def lot_command(
    client: Client,
    lot: Annotated[str, typer.Argument(help="In any letter case; * stands for any text.")],
    csv: CsvOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a lot's yield and its control limits."""
    from ...records import all_scans, summarize_lot

    scans = list(all_scans(client, **labels(lot=lot)))
    if not scans:
        raise InputError(f"lot: no scan belongs to {lot!r}")
    found = summarize_lot(scans)
    if as_json:
        print_json(found)
    elif found.parts:
        say(f"Yield {found.passed / found.parts:.1%} of {found.parts} parts.", "bold")
        say(
            f"{found.passed} pass ({found.passed_at_once} at the first try), {found.failed} fail, "
            f"{found.inconclusive} inconclusive."
        )
        if found.charts:
            headings = ("Recipe", "Region", "", "Mean", "Control limits", "Beyond them")
            print_table(headings, map(_chart_row, found.charts))
    else:
        say("No part of this lot has a verdict yet.")
    if csv:
        write_csv(scans, csv, quietly=as_json)


def write_csv(scans: Sequence[ScanInfo], path: Path, *, quietly: bool = False) -> None:
    from ....recon.files.formats import check_writable, replacing
    from ...records import scans_to_csv
    from ..files._outputs import check_suffix

    check_suffix(path, (".csv",), "a table")
    check_writable([path], [])
    with replacing(path) as draft:
        draft.write_bytes(scans_to_csv(scans))
    if not quietly:
        say(f"Wrote {path}, with {len(scans)} scans.")


def _chart_row(chart: "Chart") -> tuple[str, ...]:
    beyond = [point.serial or f"#{point.scan_id}" for point in chart.points if point.out_of_control]
    more = f" and {len(beyond) - _SERIALS_NAMED} more" if len(beyond) > _SERIALS_NAMED else ""
    limits = chart.control_limits
    return (
        chart.recipe or "",
        chart.region,
        quantity_name(chart.quantity),
        f"{chart.mean:.4f}",
        "{:.4f} to {:.4f}".format(*limits) if limits else "too few parts",
        ", ".join(beyond[:_SERIALS_NAMED]) + more,
    )
