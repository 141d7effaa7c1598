"""`thztomo serve`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from msgspec import convert, structs

from ....recon import InputError
from ...acquisition import RigConfiguration
from ...configuration import Configuration, read_configuration
from .._console import CommandError, ExitCode
from ..trial._options import BenchOption, CrackOption, SphereOption, parse_cracks, parse_spheres

if TYPE_CHECKING:
    from ....simulator import SimulatorSettings


def serve_command(
    config: Annotated[
        Path | None, typer.Option(help="The configuration; `thztomo config` prints an example.")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Start a simulated rig, and scan with that.")
    ] = False,
    part: Annotated[
        Path | None, typer.Option(help="The part on the simulated rig; by default the demo's.")
    ] = None,
    physics: Annotated[
        Literal["auto", "rays", "wave"] | None,
        typer.Option(case_sensitive=False, help="Of the simulated beam; by default auto."),
    ] = None,
    bench: BenchOption = None,
    sphere: SphereOption = None,
    crack: CrackOption = None,
    clock_rate: Annotated[
        float | None,
        typer.Option(min=0.1, max=1000, help="Simulated seconds in a real one; by default 50."),
    ] = None,
) -> None:
    """Run the daemon, which owns the instruments, until it is stopped."""
    from ...service import configure_logs, serve
    from ...store import StorageError

    if not simulate and (part or physics or clock_rate):
        raise CommandError("--part, --physics and --clock-rate need --simulate", ExitCode.BAD_INPUT)
    if not simulate and (bench or sphere or crack):
        raise CommandError("--bench, --sphere and --crack need --simulate", ExitCode.BAD_INPUT)
    if not simulate and not config:
        raise CommandError("give --config FILE, or try --simulate", ExitCode.BAD_INPUT)
    configuration = read_configuration(config) if config else Configuration()
    with ExitStack() as simulator:
        if simulate:
            from ....simulator import AxisSettings, SimulatorSettings
            from ...samples import sample_file

            settings = SimulatorSettings(
                part=str(part or sample_file("bracket")),
                spheres=parse_spheres(sphere),
                cracks=parse_cracks(crack),
                physics=physics or "auto",
                bench=bench or "faulty",
                clock_rate=clock_rate or 50,
                height=AxisSettings(),
            )
            configuration = _simulated(configuration, settings, simulator)
        if configuration.rig is None:
            raise InputError(f"{config}: missing key `rig`")
        configure_logs(configuration.service.log_format)
        try:
            serve(configuration, configuration.rig)
        except StorageError as error:
            raise CommandError(str(error)) from error


def _simulated(
    configuration: Configuration, settings: "SimulatorSettings", resources: ExitStack
) -> Configuration:
    """In a folder of its own, so that no real scan is ever resumed on the simulator."""
    from ..trial._simulator_process import simulated_rig

    _, table = resources.enter_context(simulated_rig(settings))
    folder = str(configuration.data_folder / "simulated")
    return structs.replace(
        configuration,
        service=structs.replace(configuration.service, data_folder=folder),
        rig=convert(table, RigConfiguration),
    )
