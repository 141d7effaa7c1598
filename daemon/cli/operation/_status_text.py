"""The daemon's state in words and tables."""

import time
from collections.abc import Iterable

from rich.table import Table

from ...protocol import Device, Fault, ScanInfo, Status
from .._console import printable, stdout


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


def print_status(status: Status) -> None:
    headline = f"The rig is {status.activity}"
    if status.activity == "scanning" and status.remaining_s is not None:
        headline += f": scan {status.scan_id}, about {duration_text(status.remaining_s)} left"
    say(f"{headline}.", "bold")
    if status.fault:
        say(f"Fault: {fault_text(status.fault)}", "red")
    if status.held:
        say("The queue is held until `thztomo resume`.", "yellow")
    if status.notice:
        say(f"Note: {status.notice}", "yellow")
    _print_table(("Device", "State", "Position", "Identity"), map(_device_row, status.devices))
    if status.scans:
        print_scans(status.scans)
    say(
        f"Worker {status.worker}, restarted {status.worker_restarts} times; "
        f"{status.free_disk_bytes / 1e9:.1f} GB free; thztomo {status.software}",
        "dim",
    )


def print_scans(scans: Iterable[ScanInfo]) -> None:
    _print_table(("Scan", "Name", "State", "Projections", "Queued at"), map(_scan_row, scans))


def _scan_row(scan: ScanInfo) -> tuple[str, ...]:
    state = f"{scan.state} (settled)" if scan.ending == "settled" else str(scan.state)
    queued_at = time.strftime("%Y-%m-%d %H:%M", time.localtime(scan.created_at))
    return str(scan.id), scan.name, state, f"{scan.measured} of {scan.planned}", queued_at


def _device_row(device: Device) -> tuple[str, ...]:
    state = "moving" if device.moving else "not homed" if device.homed is False else "ready"
    known = device.position is not None and device.connected and device.homed
    return (
        device.role.replace("_", " "),
        state if device.connected else "not connected",
        f"{device.position:.2f} {device.unit}" if known else "",
        device.identity or "",
    )


def _print_table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> None:
    from .._tables import cell, new_table

    table: Table = new_table(*headings)
    for row in rows:
        table.add_row(*map(cell, row))
    stdout.print(table)
