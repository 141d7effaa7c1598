"""`thztomo simulate`: the simulated rig on its own."""

import signal
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import typer

from ....recon import InputError
from ....simulator import SimulatorSettings, read_settings
from .._console import CommandError, printable, stderr
from ._options import BenchOption, CrackOption, SphereOption, parse_cracks, parse_spheres
from ._simulator_process import simulated_rig, to_toml


def simulate_command(
    part: Annotated[
        Path | None, typer.Option(help="The part in the beam: TOML, DXF or STL.")
    ] = None,
    material: Annotated[
        str | None, typer.Option(help="For regions without n or a material, such as an STL's.")
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(help="Play the sweeps of this scan instead of a part.")
    ] = None,
    physics: Annotated[
        Literal["auto", "rays", "wave"] | None,
        typer.Option(
            case_sensitive=False, help="By default auto: waves, unless the part is large."
        ),
    ] = None,
    bench: BenchOption = None,
    polarization: Annotated[
        Literal["perpendicular", "parallel"] | None,
        typer.Option(case_sensitive=False, help="Of the electric field, to the slice."),
    ] = None,
    sphere: SphereOption = None,
    crack: CrackOption = None,
    clock_rate: Annotated[
        float | None, typer.Option(help="How much faster than real time the rig runs.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="For noise, drift and the bench's faults.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(help="A TOML file of settings: makes, speeds, noise, quirks.")
    ] = None,
    directory: Annotated[
        Path | None, typer.Option(help="Where the ports appear. The default is temporary.")
    ] = None,
) -> None:
    """Run a simulated rig, and print the rig table with which the daemon can use it."""
    stored = read_settings(settings) if settings else SimulatorSettings()
    options = {
        "part": part and str(part),
        "material": material,
        "replay": replay and str(replay),
        "physics": physics or stored.physics or "auto",
        "bench": bench,
        "polarization": polarization,
        "spheres": sphere and parse_spheres(sphere),
        "cracks": crack and parse_cracks(crack),
        "clock_rate": clock_rate,
        "seed": seed,
    }
    chosen = _overridden(stored, options)
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: sys.exit(0))
    with simulated_rig(chosen, directory) as (simulator, table):
        print(to_toml({"rig": table}), flush=True)
        control = printable(simulator.wiring.control)
        stderr.print(f"Running until Ctrl-C. Faults can be injected at {control}", soft_wrap=True)
        raise CommandError(f"the simulator ended with code {simulator.wait()}")


def _overridden(settings: SimulatorSettings, options: dict[str, Any]) -> SimulatorSettings:
    given = {key: value for key, value in options.items() if value is not None}
    try:
        return msgspec.convert(
            msgspec.to_builtins(settings) | msgspec.to_builtins(given), SimulatorSettings
        )
    except msgspec.ValidationError as error:
        cause, _, key = str(error).rstrip("`").partition(" - at `$.")
        raise InputError(f"--{key.replace('_', '-')}: {cause}" if key else cause) from error
