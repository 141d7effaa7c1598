"""The serial ports of this computer, listed without opening any."""

import os
from collections.abc import Iterator
from pathlib import Path

from serial.tools.list_ports import comports

from ._finding import Finding

_STABLE_NAMES = Path("/dev/serial/by-id")


def stable_name(port: str) -> str:
    """The name that survives replugging, if there is one."""
    links = sorted(_STABLE_NAMES.glob("*"))
    return next((str(link) for link in links if str(link.resolve()) == port), port)


def list_ports() -> Iterator[Finding]:
    ports = sorted(comports(), key=lambda port: port.device)
    for port in ports:
        details = [port.manufacturer, port.product]
        if port.vid is not None and port.pid is not None:
            details.append(f"USB {port.vid:04x}:{port.pid:04x}")
        text = f"{stable_name(port.device)} ({', '.join(filter(None, details)) or 'not USB'})"
        if os.access(port.device, os.R_OK | os.W_OK):
            yield Finding("ok", port.name, text)
        else:
            yield Finding("warning", port.name, text, "This user may not open it; join dialout.")
    if not ports:
        yield Finding(
            "warning", "ports", "there is none", "Plug the devices in and switch them on."
        )
