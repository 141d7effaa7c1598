"""`thztomo demo`: the whole path, from a simulated rig to a picture."""

import signal
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from ....recon.files import part_from_toml, part_to_toml
from ....recon.files.formats import check_writable
from ....recon.pipeline import Settings
from ...acquisition import ScanPlan
from ...client._client import Client
from ...protocol import ScanRequest
from ...samples import sample_parts
from .._connection import connected
from .._console import CommandError
from ..operation._following import follow, show_outcome
from ..operation._scan import print_estimate
from ..operation._status_text import say
from ._daemon_process import DaemonProcess

_CLOCK_RATE = 30
_PLAN = ScanPlan(angles=120, offsets=85, sweeps=2, frequencies=15, motion="continuous")
_VOID_MM = {"x": 11.0, "y": -4.0, "diameter": 3.0}
_VOID_TOML = """
[[region]]
name = "void"
circle = {{ center = [{x}, {y}], radius = {radius} }}
material = "air"
defect = true
""".format(**_VOID_MM, radius=_VOID_MM["diameter"] / 2)
_CONFIGURATION_TOML = """\
[service]
data_folder = "."
log_format = "json"
min_free_mb = 10
[network]
command_port = 0
event_port = 0
"""


def demo_command(
    folder: Annotated[
        Path, typer.Option("--output", "-o", help="For the HDF5 file and the picture.")
    ] = Path("thztomo-demo"),
    defect: Annotated[
        bool, typer.Option("--defect", help="Hide a void in the part, and look for it.")
    ] = False,
    web: Annotated[
        bool, typer.Option("--web", help="Serve the live page, and keep running until Ctrl-C.")
    ] = False,
) -> None:
    """Scan a simulated part of two plastics through the real drivers and daemon."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0 if web else 1))
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / ("bracket-with-void.h5" if defect else "bracket.h5")
    check_writable([file, file.with_suffix(".png")], [])
    part_toml = sample_parts()["bracket"] + (_VOID_TOML if defect else "")
    say("Starting the simulated rig and the daemon: a PP bracket with a PA insert.", "bold")
    if defect:
        say("It hides a {diameter:g} mm void at ({x:g}, {y:g}) mm.".format(**_VOID_MM))
    with ExitStack() as running:
        daemon = _start_daemon(running, part_toml, "wave" if defect else "rays")
        address = daemon.wait_for_log("ready")["commands"]
        client = running.enter_context(connected(address, None, None))
        if not web:
            _scan(client, part_toml, file, defect=defect)
            return
        from ...web import serving_page

        url = running.enter_context(serving_page(address, port=0))
        say(f"The live page is at {url}", "bold")
        with suppress(KeyboardInterrupt):
            try:
                _scan(client, part_toml, file, defect=defect)
            except CommandError as error:  # Say, aborted from the page.
                say(str(error), "yellow")
            say(f"Start more scans at {url}, or with --address {address}. Ctrl-C ends the demo.")
            raise CommandError(f"the daemon ended with status {daemon.process.wait()}")


def _start_daemon(running: ExitStack, part_toml: str, physics: str) -> DaemonProcess:
    scratch = Path(running.enter_context(tempfile.TemporaryDirectory(prefix="thztomo-demo-")))
    (part := scratch / "part.toml").write_text(part_toml)
    (configuration := scratch / "thztomo.toml").write_text(_CONFIGURATION_TOML)
    options = [f"--config={configuration}", "--simulate", f"--part={part}", f"--physics={physics}"]
    return running.enter_context(DaemonProcess([*options, f"--clock-rate={_CLOCK_RATE}"]))


def _scan(client: Client, part_toml: str, file: Path, *, defect: bool) -> None:
    truth = part_from_toml(part_toml)
    request = ScanRequest(
        name=file.stem,
        part_toml=part_to_toml(truth.as_drawn()),
        plan=_PLAN,
        settings=Settings(method="wave" if defect else "auto"),
    )
    print_estimate(client, request)
    scan = follow(client, client.start(request).id)
    [result] = show_outcome(client, scan, file, truth=truth)
    from ....recon.reporting import save_picture

    save_picture(result, file.with_suffix(".png"), title=request.name)
    say(f"Wrote {file.with_suffix('.png')}")
