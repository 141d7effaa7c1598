"""`thztomo doctor`."""

import os
import signal
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from ....recon import InputError
from ...acquisition import EXCHANGE_FOLDER
from ...configuration import Configuration, read_configuration
from ...doctor import (
    Finding,
    check_host,
    check_rig,
    draft_configuration,
    identify_ports,
    list_ports,
    write_bundle,
)
from ...installation import CONFIGURATION_FILE, DATA_FOLDER
from .._console import CommandError, ExitCode, printable, stderr, stdout

_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red"}


def doctor_command(
    config: Annotated[
        Path | None,
        typer.Option(help="The configuration; by default the installed service's."),
    ] = None,
    move: Annotated[
        bool, typer.Option("--move", help="Also home the axes, and measure the signal in air.")
    ] = False,
    bundle: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.zip",
            help="Also pack findings, configuration, versions and the recorded exchanges with the "
            "instruments, without keys or tokens.",
        ),
    ] = None,
    ports: Annotated[
        bool, typer.Option("--ports", help="Only list the serial ports. None is opened.")
    ] = False,
    identify: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PORT",
            help="Only ask what is on this port, or on tcp://host:port, and print a draft of the "
            "configuration. Nothing moves. Give it once for each port.",
        ),
    ] = None,
) -> None:
    """Check configuration, disk, ports, instruments and signal, and say how to mend each fault.

    Stop the daemon first, and run this as its user.
    """
    if (ports or identify) and (config or move or bundle or (ports and identify)):
        raise CommandError("--ports and --identify go with no other option", ExitCode.BAD_INPUT)
    if bundle and (bundle.suffix.lower() != ".zip" or not os.access(bundle.parent, os.W_OK)):
        message = f"--bundle: {bundle} must end in .zip, in a folder that this user can write to"
        raise CommandError(message, ExitCode.BAD_INPUT)
    if ports:
        findings = _shown(list_ports())
    elif identify:
        findings, devices = identify_ports(identify)
        _shown(findings, stderr)
        if devices:
            print(draft_configuration(devices), end="")
    else:
        findings = _examine(_configuration_file(config), move, bundle)
    if faults := sum(finding.level == "fault" for finding in findings):
        raise CommandError(f"{faults} fault{'s' * (faults > 1)} found")


def _configuration_file(given: Path | None) -> Path:
    if given is None and not CONFIGURATION_FILE.exists():
        message = "give --config FILE; without one yet, start with --ports and --identify"
        raise CommandError(message, ExitCode.BAD_INPUT)
    path = given or CONFIGURATION_FILE
    if path.resolve() == CONFIGURATION_FILE.resolve():
        os.environ.setdefault("STATE_DIRECTORY", str(DATA_FOLDER))  # as systemd tells the daemon
    return path


def _examine(path: Path, move: bool, bundle: Path | None) -> list[Finding]:
    # As an exception, so that the axes are stopped on the way out.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    configuration, verdict = _read(path)
    if bundle is None:
        return _shown(_findings(configuration, verdict, move, None))
    with TemporaryDirectory(prefix="thztomo-doctor-") as name:
        findings = _shown(_findings(configuration, verdict, move, Path(name)))
        records = {
            "service": (configuration or Configuration()).data_folder / EXCHANGE_FOLDER,
            "doctor": Path(name) / EXCHANGE_FOLDER,
        }
        write_bundle(bundle, path, [*findings, *list_ports()], records)
    stdout.print(printable(f"The bundle is {bundle}"), soft_wrap=True)
    return findings


def _read(path: Path) -> tuple[Configuration | None, Finding]:
    example = "`thztomo config` prints a commented example."
    try:
        configuration = read_configuration(path)
    except InputError as error:
        return None, Finding("fault", "configuration", str(error), example)
    if configuration.rig is None:
        text = f"{path} has no [rig] table"
        return configuration, Finding("fault", "configuration", text, example)
    return configuration, Finding("ok", "configuration", str(path))


def _findings(
    configuration: Configuration | None, verdict: Finding, move: bool, record_in: Path | None
) -> Iterator[Finding]:
    yield verdict
    if configuration is not None:
        yield from check_host(configuration)
        if configuration.rig is not None:
            yield from check_rig(configuration.rig, move=move, record_in=record_in)


def _shown(findings: Iterable[Finding], console: Console = stdout) -> list[Finding]:
    """Each is printed as soon as it is found."""
    shown = []
    for finding in findings:
        level = Text(f"{finding.level:<8}", style=_STYLES[finding.level])
        console.print(level + printable(f"{finding.subject:<14} {finding.text}"), soft_wrap=True)
        if finding.remedy:
            console.print(printable(f"{'':<23}{finding.remedy}"), soft_wrap=True)
        shown.append(finding)
    return shown
