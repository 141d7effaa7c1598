"""`thztomo install`."""

import os
import sysconfig
from pathlib import Path
from typing import Annotated

import typer

from ...installation import CONFIGURATION_FILE, InstallationError, Installer, hidden_from_service
from .._console import CommandError, ExitCode, printable, stderr, stdout

_NEXT_STEPS = f"""
The service is installed, and starts at boot. Describe the rig, check it, and start:
  thztomo doctor --ports
  thztomo doctor --identify PORT --identify PORT > rig.toml
  (go through rig.toml, and copy it to {CONFIGURATION_FILE})
  sudo -u thztomo thztomo doctor
  sudo systemctl start thztomo thztomo-web"""


def install_command(
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done, and change nothing.")
    ] = False,
    root: Annotated[
        Path, typer.Option(help="Install under this folder, and leave the running system alone.")
    ] = Path("/"),
) -> None:
    """Set up the service: its user, folders, units and udev rule. Repeat it after an upgrade."""
    root = root.resolve()
    if root.exists() and not root.is_dir():
        raise CommandError(f"--root: {root} is not a folder", ExitCode.BAD_INPUT)
    command = Path(sysconfig.get_path("scripts")) / "thztomo"
    is_live = root == Path("/")
    for obstacle in _obstacles(command, is_live):
        if is_live and not dry_run:
            raise CommandError(f"{obstacle}. Nothing was changed.")
        stderr.print(printable(f"warning: {obstacle}"), soft_wrap=True)
    installer = Installer(command=command, root=root, dry_run=dry_run, tell=_tell)
    try:
        is_new = installer.install()
        if is_live:
            installer.activate()
    except InstallationError as error:
        raise CommandError(str(error)) from error
    if dry_run:
        _tell("That was a dry run: nothing was changed.")
    elif is_live and is_new:
        _tell(_NEXT_STEPS)


def _obstacles(command: Path, is_live: bool) -> list[str]:
    obstacles = []
    if is_live and os.geteuid() != 0:
        obstacles.append("installing needs root; run it with sudo")
    if is_live and not Path("/run/systemd/system").is_dir():
        obstacles.append("this computer does not run systemd; start `thztomo serve` in its own way")
    if (
        cause := f"{command} does not exist"
        if not command.exists()
        else hidden_from_service(command)
    ):
        obstacles.append(f"the service could not start: {cause}; install into /opt/thztomo")
    return obstacles


def _tell(line: str) -> None:
    stdout.print(printable(line), soft_wrap=True)
