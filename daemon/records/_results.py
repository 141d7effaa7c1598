"""Fetching the file that a scan's report is made from."""

from pathlib import Path

from ..client._client import Client
from ..protocol import RefusedError


def download_result(client: Client, scan_id: int, folder: Path) -> Path:
    """Refuses a file that does not hold the whole scan's final result."""
    from ...recon.files.results import file_contents

    scan = client.scan(scan_id)
    if not scan.state.is_final:
        raise RefusedError("conflict", f"Scan {scan_id} is still {scan.state}.")
    path = client.download(scan_id, folder)
    contents = file_contents(path)
    if scan.slices > 1 and "volume" not in contents:
        raise RefusedError("conflict", f"The slices of scan {scan_id} were not joined.")
    if not contents & {"volume", "reconstruction"}:
        raise RefusedError("conflict", f"Scan {scan_id} is {scan.state}, and has no result.")
    return path
