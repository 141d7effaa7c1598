"""`thztomo config` and the check of a configuration file."""

from pathlib import Path
from typing import Annotated

import typer

from ....recon import InputError
from ...configuration import EXAMPLE_TOML, read_configuration
from .._console import printable, stdout


def config_command(
    file: Annotated[Path | None, typer.Argument(help="A configuration to check.")] = None,
) -> None:
    """Print a commented example of the configuration, or check a file."""
    if file is None:
        print(EXAMPLE_TOML, end="")
        return
    configuration = read_configuration(file)
    if configuration.rig is None:
        raise InputError(f"{file}: missing key `rig`; only `serve --simulate` does without it")
    network, keys = configuration.network, configuration.access
    facts = {
        "data folder": configuration.data_folder,
        "commands": network.address(network.command_port),
        "events": network.address(network.event_port),
        "access": f"keys: {keys.check_files()}" if keys else "anyone on this machine",
    } | {role: f"{d.driver} on {d.port}" for role, d in configuration.rig.devices.items()}
    stdout.print(printable(f"{file} is valid."), soft_wrap=True)
    for name, value in facts.items():
        stdout.print(printable(f"  {name:<12} {value}"), soft_wrap=True)
