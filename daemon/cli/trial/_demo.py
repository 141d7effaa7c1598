"""`thztomo demo`: the whole path, from a simulated rig to a picture."""

import signal
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ....recon.files import part_from_toml, part_to_toml
from ....recon.files.formats import check_writable
from ....recon.pipeline import Settings
from ....simulator import AxisSettings, Control, SimulatorSettings, Sphere
from ...acquisition import ScanPlan
from ...client._client import Client
from ...protocol import ScanRequest
from ...records import GAUGE_DIAMETER_MM, GAUGE_OFFSET_MM, gauge_request, gauge_rod
from ...samples import sample_file, sample_parts
from .._connection import connected
from .._console import CommandError
from ..operation._following import check_done, follow, show_outcome
from ..operation._scan import print_estimate
from ..operation._status_text import say
from ._attendant import attending
from ._daemon_process import DaemonProcess
from ._options import BenchOption
from ._simulator_process import simulated_rig, to_toml

_PART = "bracket"
_CLOCK_RATE = 30
_RAY_PLAN = ScanPlan(angles=120, offsets=85, sweeps=2, frequencies=15, motion="continuous")
_VOID = Sphere(x_mm=11.0, y_mm=-4.0, diameter_mm=2.0)
_GAUGE_MATERIAL = "PMMA"
"""It damps the waves that circle in a rod. In PE they outlast any gate."""
_TABLES = {
    "service": {"data_folder": ".", "log_format": "json", "min_free_mb": 10},
    "network": {"command_port": 0, "event_port": 0},
}


def demo_command(
    folder: Annotated[
        Path, typer.Option("--output", "-o", help="For the HDF5 file and the picture.")
    ] = Path("thztomo-demo"),
    defect: Annotated[
        bool, typer.Option("--defect", help="Hide a spherical void in the part, and look for it.")
    ] = False,
    web: Annotated[
        bool, typer.Option("--web", help="Serve the live page, and keep running until Ctrl-C.")
    ] = False,
    bench: BenchOption = None,
) -> None:
    """Scan a simulated part of two plastics through the real drivers and daemon.

    With --defect or --web, it measures the beam on a gauge first, and then inspects the part.
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0 if web else 1))
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / ("bracket-with-void.h5" if defect else "bracket.h5")
    check_writable([file, file.with_suffix(".png")], [])
    say("Starting the simulated rig and the daemon: a PP bracket with a PA insert.", "bold")
    if defect:
        place = f"({_VOID.x_mm:g}, {_VOID.y_mm:g})"
        say(f"It hides a spherical void of {_VOID.diameter_mm:g} mm at {place} mm.")
    settings = SimulatorSettings(
        material=_GAUGE_MATERIAL,
        physics="wave" if defect or web else "rays",
        bench=bench or "faulty",
        clock_rate=_CLOCK_RATE,
        height=AxisSettings(),
    )
    with ExitStack() as running:
        scratch = Path(running.enter_context(tempfile.TemporaryDirectory(prefix="thztomo-demo-")))
        simulator, rig = running.enter_context(simulated_rig(settings))
        (configuration := scratch / "thztomo.toml").write_text(to_toml(_TABLES | {"rig": rig}))
        daemon = running.enter_context(DaemonProcess([f"--config={configuration}"]))
        address = daemon.wait_for_log("ready")["commands"]
        client = running.enter_context(connected(address, None, None))
        demo = _Demo(client, simulator.control, (_VOID,) if defect else (), scratch, file)
        if not web:
            demo.inspect() if defect else demo.scan()
            return
        from ...web import serving_page

        url = running.enter_context(serving_page(address, port=0))
        say(f"The live page is at {url}", "bold")
        with suppress(KeyboardInterrupt):
            try:
                demo.inspect()
            except CommandError as error:  # Say, aborted from the page.
                say(str(error), "yellow")
            running.enter_context(attending(address, scratch, demo.control.place, demo.place_part))
            say(f"Start more scans at {url}, or with --address {address}. Ctrl-C ends the demo.")
            say(f"For example: thztomo inspect {_PART} SN-2 --address {address}", "dim")
            raise CommandError(f"the daemon ended with status {daemon.process.wait()}")


@dataclass(frozen=True)
class _Demo:
    client: Client
    control: Control
    spheres: tuple[Sphere, ...]
    scratch: Path
    file: Path

    def place_part(self) -> None:
        self.control.place(sample_file(_PART), spheres=self.spheres)

    def scan(self) -> None:
        """The quick way: by rays, with the beam as its data sheet has it."""
        request = ScanRequest(name=self.file.stem, part_toml=sample_parts()[_PART], plan=_RAY_PLAN)
        self.place_part()
        print_estimate(self.client, request)
        self._show(self.client.start(request).id)

    def inspect(self) -> None:
        """As at a station: the gauge, a recipe, and then the part."""
        request = ScanRequest(
            name=self.file.stem,
            part_toml=sample_parts()[_PART],
            settings=Settings(method="wave"),
            propose_plan=True,
        )
        self.client.save_recipe(_PART, request)
        self._measure_beam()
        say("Inspecting the part.", "bold")
        self._show(self.client.inspect(_PART, "SN-1").id)

    def _measure_beam(self) -> None:
        say(f"Measuring the beam on a gauge, a rod of {GAUGE_DIAMETER_MM:g} mm.", "bold")
        gauge = gauge_rod(GAUGE_DIAMETER_MM, GAUGE_OFFSET_MM)
        (file := self.scratch / "gauge.toml").write_text(part_to_toml(gauge))
        self.control.place(file)
        scan = self.client.start(gauge_request(gauge, wait_for_part=False))
        # The part is solved while the daemon works out the beam.
        self.client.wait(scan.id, until=lambda scan: not scan.state.needs_rig or bool(scan.fault))
        self.place_part()
        check_done(follow(self.client, scan.id))
        for sentence in self.client.beam(scan.id).advice:
            say(f"  {sentence}")

    def _show(self, scan_id: int) -> None:
        from ....recon.reporting import save_picture

        scan, truth = follow(self.client, scan_id), part_from_toml(sample_parts()[_PART])
        [result] = show_outcome(self.client, scan, self.file, truth=truth)
        save_picture(result, self.file.with_suffix(".png"), title=self.file.stem)
        say(f"Wrote {self.file.with_suffix('.png')}")
