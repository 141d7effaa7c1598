"""The daemon's state in words and tables."""

import json
import time
from collections.abc import Iterable
from typing import Annotated

import msgspec
import typer
from rich.table import Table

from ...protocol import Device, Fault, ScanInfo, Status
from .._console import VERDICT_STYLES, printable, stdout

_PIPE_WIDTH = 400
_WIDE_TERMINAL = 110
_VALUES_LISTED = 3
_QUANTITIES = {"alpha_per_cm": "alpha (1/cm)"}

JsonOption = Annotated[bool, typer.Option("--json", help="Print the daemon's answer as JSON.")]


def duration_text(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"


def fault_text(fault: Fault) -> str:
    return f"{fault.message}\nWhat to do: {fault.remedy}"


def say(text: str, style: str = "") -> None:
    text = printable(text).encode(stdout.encoding, "backslashreplace").decode(stdout.encoding)
    stdout.print(text, style=style, soft_wrap=True)


def print_json(answer: object) -> None:
    print(json.dumps(msgspec.to_builtins(answer), indent=2))


def time_text(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(seconds))


def part_name(scan: ScanInfo) -> str:
    return scan.serial or scan.name or f"the part of scan {scan.id}"


def quantity_name(quantity: str) -> str:
    return _QUANTITIES.get(quantity) or quantity.replace("_mm", " (mm)").replace("_", " ")


def print_verdict(scan: ScanInfo) -> None:
    if scan.values:
        rows = (
            (
                one.region,
                quantity_name(one.quantity),
                one.text,
                one.nominal_text or "",
                one.outcome or "",
            )
            for one in scan.values
        )
        print_table(("Region", "", "Measured", "Nominal", "Result"), rows)
    if scan.verdict:
        say(f"{scan.verdict.upper()}: {part_name(scan)}", VERDICT_STYLES[scan.verdict])
    for reason in scan.reasons:
        say(f"  {reason}")
    for remark in scan.remarks:
        say(f"  {remark}", "dim")


def print_status(status: Status) -> None:
    headline = f"The rig is {status.activity}"
    if status.activity == "scanning" and status.remaining_s is not None:
        headline += f": scan {status.scan_id}, about {duration_text(status.remaining_s)} left"
    say(f"{headline}.", "bold")
    if status.fault:
        say(f"Fault: {fault_text(status.fault)}", "red")
    if status.held:
        say("The queue is held until `thztomo resume`.", "yellow")
    if status.held_by:
        say(f"It was paused by {', '.join(status.held_by)}.", "yellow")
    for scan in status.scans:
        if scan.id == status.scan_id and scan.awaits_part and status.loading == "ready":
            say(f"Load {part_name(scan)}, then `thztomo loaded {scan.id}`.", "bold")
    if (beam := status.beam) and beam.in_use:
        say(f"The beam was measured on {time_text(beam.measured_at)}, by scan {beam.id}.")
    for warning in filter(None, (beam and beam.problem, *status.warnings)):
        say(f"warning: {warning}", "yellow")
    if status.notice:
        say(f"Note: {status.notice}", "yellow")
    print_table(("Device", "State", "Position", "Identity"), map(_device_row, status.devices))
    if status.scans:
        print_scans(status.scans)
    say(
        f"Worker {status.worker}, restarted {status.worker_restarts} times; "
        f"{status.free_disk_bytes / 1e9:.1f} GB free; thztomo {status.software}",
        "dim",
    )


def print_scans(scans: Iterable[ScanInfo]) -> None:
    """A column that no scan has anything in is left out."""
    headings = ("Scan", "Name", "Lot", "State", "Verdict", "n", "Projections", "Queued at")
    rows = list(map(_scan_row, scans))
    shown = [column for column in range(len(headings)) if any(row[column] for row in rows)]
    if stdout.is_terminal and stdout.width < _WIDE_TERMINAL and headings.index("Verdict") in shown:
        shown.remove(headings.index("Projections"))
    print_table(
        tuple(headings[column] for column in shown),
        (tuple(row[column] for column in shown) for row in rows),
    )


def _scan_row(scan: ScanInfo) -> tuple[str, ...]:
    state = f"{scan.state} (settled)" if scan.ending == "settled" else str(scan.state)
    if scan.awaits_part:
        state = "waits for its part"
    verdict: str = "" if scan.unchecked else scan.verdict or ""
    if scan.superseded_by:
        verdict = f"{verdict} (see {scan.superseded_by})"
    indices = [one.value for one in scan.values if one.quantity == "n" and one.value is not None]
    return (
        str(scan.id),
        scan.serial or scan.name,
        scan.lot,
        state,
        verdict,
        " ".join(f"{n:.3f}" for n in indices[:_VALUES_LISTED]),
        f"as in {scan.second_look_of}"
        if scan.second_look_of
        else f"{scan.measured} of {scan.planned}",
        time_text(scan.created_at),
    )


def _device_row(device: Device) -> tuple[str, ...]:
    state = "moving" if device.moving else "not homed" if device.homed is False else "ready"
    known = device.position is not None and device.connected and device.homed
    return (
        device.role.replace("_", " "),
        state if device.connected else "not connected",
        f"{device.position:.2f} {device.unit}" if known else "",
        device.identity or "",
    )


def print_table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> None:
    from .._tables import cell, new_table

    table: Table = new_table(*headings)
    for row in rows:
        table.add_row(*map(cell, row))
    # A pipe has no width, and a line that is folded cannot be searched.
    if not stdout.is_terminal:
        stdout.width = _PIPE_WIDTH
    stdout.print(table)
