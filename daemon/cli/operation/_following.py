"""Follows a scan in the terminal, and shows how it ended."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from rich import progress as bars

from ...client._client import Client
from ...protocol import Event, Image, Progress, ScanInfo, ScanState, Status
from .._console import VERDICT_STYLES, CommandError, printable, stderr
from ._loading import ask_for_part
from ._status_text import duration_text, fault_text, say

if TYPE_CHECKING:
    from ....recon.geometry import Part
    from ....recon.inverse import Reconstruction

_REGIONS_SHOWN = 3
_LINES_WITHOUT_TERMINAL = 10


def attend(client: Client, scan_id: int) -> ScanInfo:
    """See it loaded and follow it. Ctrl-C leaves the scan as it is."""
    try:
        ask_for_part(client, scan_id)
        return follow(client, scan_id)
    except KeyboardInterrupt:
        raise CommandError(
            f"no longer following scan {scan_id}, which goes on; `thztomo abort` ends it"
        ) from None


def check_done(scan: ScanInfo) -> None:
    if scan.state is not ScanState.DONE:
        reason = f": {fault_text(scan.fault)}" if scan.fault else ""
        raise CommandError(
            f"scan {scan.id} {scan.state} after {scan.measured} of {scan.planned} "
            f"projections{reason}"
        )


def follow(client: Client, scan_id: int) -> ScanInfo:
    """Until it has ended, or waits for someone to mend a fault."""
    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(bar_width=20),
        bars.TextColumn("{task.fields[detail]}", markup=False),
    )
    with (
        client.subscribe(["status", "progress", "image"]) as events,
        bars.Progress(
            *columns, console=stderr, transient=True, disable=not stderr.is_terminal
        ) as bar,
    ):
        view = _View(client.scan(scan_id), client.status(), bar)
        while not view.has_stopped:
            view.show()
            event = events.receive(5.0)
            if event is None or isinstance(event, Status):
                view.scan = client.scan(scan_id)  # Events can be lost; this cannot.
            for each in filter(None, [event, *events.drain()]):
                view.take(each)
    return view.scan


class _View:
    def __init__(self, scan: ScanInfo, status: Status, bar: bars.Progress) -> None:
        self.scan, self._status, self._bar = scan, status, bar
        self._task = bar.add_task("", detail="")
        self._progress: Progress | None = None
        self._values = ""
        self._said: object = None

    @property
    def has_stopped(self) -> bool:
        is_stuck = self.scan.state is ScanState.INTERRUPTED and self._status.held
        return self.scan.state.is_final or is_stuck

    def take(self, event: Event) -> None:
        match event:
            case Status():
                self._status = event
            case Progress(scan_id=self.scan.id):
                self._progress = event
                if event.scan.measured >= self.scan.measured and not self.scan.state.is_final:
                    self.scan = event.scan
            case Image(scan_id=self.scan.id):
                regions = [region for region in event.summary["regions"] if region["n"]]
                self._values = "".join(
                    f", {region['name'][:12]} n {region['n']:.3f}"
                    for region in regions[:_REGIONS_SHOWN]
                )

    def show(self) -> None:
        scan, (share, detail) = self.scan, self._share_and_detail()
        title = f"Scan {scan.id} {scan.state}"
        detail = printable(detail).replace("\n", " ")
        self._bar.update(self._task, description=title, completed=100 * share, detail=detail)
        is_running = scan.state is ScanState.RUNNING
        news = title, int(share * _LINES_WITHOUT_TERMINAL) if is_running else detail
        if not stderr.is_terminal and news != self._said:
            self._said = news
            stderr.print(f"{title}: {detail}" if detail else title, soft_wrap=True)

    def _share_and_detail(self) -> tuple[float, str]:
        scan, status, progress = self.scan, self._status, self._progress
        share = scan.measured / scan.planned
        if scan.fault:
            return share, fault_text(scan.fault)
        if scan.state is ScanState.RUNNING:
            left_s = progress.remaining_s if progress else status.remaining_s
            left = f", {duration_text(left_s)} left" if left_s else ""
            return share, f"{scan.measured}/{scan.planned}{left}{self._values}"
        if scan.state.needs_rig:
            behind = f"after scan {status.scan_id}" if status.scan_id not in (None, scan.id) else ""
            if status.held and status.fault:
                return share, fault_text(status.fault)
            if scan.awaits_part and not behind and not status.held:
                return share, "until its part is loaded"
            return share, "until `thztomo resume`" if status.held else behind
        if status.worker == "compiling" and scan.state is ScanState.RECONSTRUCTING:
            return 0, "compiling the kernels"
        if progress and progress.step and progress.scan.state is scan.state:
            return progress.step_share or 0, progress.step.removeprefix(scan.state)
        return 0, ""


def show_outcome(
    client: Client, scan: ScanInfo, output: Path | None, *, truth: "Part | None" = None
) -> "tuple[Reconstruction, ...]":
    """Print the results and keep the file. Raises unless the scan is done."""
    from ....recon.files.results import file_contents, read_reconstruction, read_volume
    from .._tables import print_reconstruction

    results: tuple[Reconstruction, ...] = ()
    if scan.files and scan.state.is_final:
        with tempfile.TemporaryDirectory() as folder:
            file = client.download(scan.id, output or Path(folder))
            contents = file_contents(file)
            if "volume" in contents:
                results = read_volume(file)
            elif "reconstruction" in contents:
                results = (read_reconstruction(file),)
        for result in results:
            title = f"At {result.height_mm:g} mm" if result.height_mm is not None else None
            print_reconstruction(result, truth=truth, title=title)
        if scan.verdict and not scan.unchecked:
            say(f"Verdict: {scan.verdict}. {' '.join(scan.reasons)}", VERDICT_STYLES[scan.verdict])
        if scan.ending == "settled":
            say(f"The values had settled after {scan.measured} of {scan.planned} projections.")
        say(f"Wrote {file}" if output else f"`thztomo fetch {scan.id}` downloads the file.")
    check_done(scan)
    return results
