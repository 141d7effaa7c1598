"""A good part must be one."""

from typing import Any

from ...recon import InputError
from ..protocol import ScanInfo, ScanRequest
from ..store import BeamSettings
from ._queue import ScanQueue


def check_good_scan(queue: ScanQueue, request: ScanRequest, beam: BeamSettings) -> None:
    """What can be told before measuring. The good part's scan may still be in the queue."""
    if (scan_id := request.compare_with) is None:
        return
    good, latest = queue.job(scan_id), queue.latest_look(scan_id)
    if good.info.ending == "aborted":
        raise InputError(f"compare_with: scan {scan_id} was aborted")
    if good.info.measure_beam:
        raise InputError(f"compare_with: scan {scan_id} is of a gauge")
    if then := good.record.beam:
        if (then.band_ghz, then.waist_mm) != (beam.band_ghz, beam.waist_mm):
            raise InputError(f"compare_with: scan {scan_id} was made with another band or waist")
        if (then.polarization == "parallel") != (beam.polarization == "parallel"):
            raise InputError(f"compare_with: scan {scan_id} was made with another polarization")
    if request.settings.method == "wave" and not good.request.plan.frequencies:
        raise InputError(f'compare_with: scan {scan_id} kept no sweeps, which "wave" needs')
    if not set(request.heights_mm) <= set(good.request.heights_mm):
        raise InputError(f"compare_with: scan {scan_id} was made at other heights")
    if _standing(latest) in ("fail", "inconclusive"):
        raise InputError(
            f"compare_with: scan {latest.id} is not of a good part: its verdict is "
            f"{latest.verdict}. {latest.reasons[0]}"
        )


def describe_reference(queue: ScanQueue, scan_id: int) -> dict[str, Any]:
    """For the file of the scan that is compared with it. It lets only a good one yield a pass."""
    good = queue.info(scan_id)
    names = {"id": good.id, "name": good.name, "serial": good.serial}
    return names | {"verdict": _standing(queue.latest_look(scan_id)) or "inconclusive"}


def _standing(scan: ScanInfo) -> str | None:
    """A scan in which nothing could be checked is good on its user's word."""
    return "unchecked" if scan.unchecked else scan.verdict
