"""`thztomo doctor`."""

import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from ....recon import InputError
from ...configuration import read_configuration
from ...doctor import Finding, check_host, check_rig
from .._console import CommandError, printable, stdout

_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red"}


def doctor_command(
    config: Annotated[Path, typer.Option(help="The configuration that `thztomo serve` is given.")],
    move: Annotated[
        bool, typer.Option("--move", help="Also home the axes, and measure the signal in air.")
    ] = False,
) -> None:
    """Check configuration, disk, ports, instruments and signal, and say how to mend each fault.

    Stop the daemon first, and run this as its user.
    """
    # As an exception, so that the axes are stopped on the way out.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    faults = 0
    for finding in _findings(config, move):
        level = Text(f"{finding.level:<8}", style=_STYLES[finding.level])
        stdout.print(level + printable(f"{finding.subject:<14} {finding.text}"), soft_wrap=True)
        if finding.remedy:
            stdout.print(printable(f"{'':<23}{finding.remedy}"), soft_wrap=True)
        faults += finding.level == "fault"
    if faults:
        raise CommandError(f"{faults} fault{'s' * (faults > 1)} found")


def _findings(path: Path, move: bool) -> Iterator[Finding]:
    example = "`thztomo config` prints a commented example."
    try:
        configuration = read_configuration(path)
    except InputError as error:
        yield Finding("fault", "configuration", str(error), example)
        return
    if configuration.rig is None:
        yield Finding("fault", "configuration", f"{path} has no [rig] table", example)
    else:
        yield Finding("ok", "configuration", str(path))
    yield from check_host(configuration)
    if configuration.rig is not None:
        yield from check_rig(configuration.rig, move=move)
