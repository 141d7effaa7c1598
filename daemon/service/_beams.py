"""Keeps the latest measured beam, and knows whether it still describes the rig."""

from contextlib import suppress

from msgspec import structs

from ..acquisition import RigConfiguration
from ..protocol import BeamInfo, Image, RefusedError, ScanRequest
from ..store import BeamSettings, StorageError, Store
from ._job import Job

_MOST_LISTED = 100
_AGAIN = "Measure it again with `thztomo gauge`."


class BeamKeeper:
    def __init__(self, store: Store, rig: RigConfiguration) -> None:
        self._table, self._rig = store.beams, rig
        self._latest = next(iter(self._table.latest(1)), None)

    @property
    def latest(self) -> BeamInfo | None:
        return self._latest and self._described(self._latest)

    def listed(self) -> list[BeamInfo]:
        return [self._described(beam) for beam in self._table.latest(_MOST_LISTED)]

    def get(self, beam_id: int | None) -> BeamInfo:
        if beam_id is None and self._latest is None:
            raise RefusedError("not_found", "the beam has not been measured yet")
        if beam := self._table.get(beam_id or (self._latest.id if self._latest else 0)):
            return self._described(beam)
        raise RefusedError("not_found", f"scan {beam_id} measured no beam")

    def add(self, beam: BeamInfo) -> None:
        self._table.add(beam)
        [self._latest] = self._table.latest(1)

    def settings(self, request: ScanRequest) -> BeamSettings:
        """Of the rig as it is configured. A request may still ask for parallel polarisation."""
        rig, front_end = self._rig, self._rig.front_end
        is_parallel = request.settings.polarization == "parallel"
        waist_z_mm = front_end.beam_waist_z_mm
        return BeamSettings(
            waist_mm=rig.beam_waist_mm,
            band_ghz=(front_end.start_ghz, front_end.stop_ghz),
            frequency_ghz=tuple(request.plan.frequency_ghz(rig).tolist()),
            waist_z_mm="inf" if waist_z_mm == float("inf") else waist_z_mm,
            polarization="parallel" if is_parallel else front_end.polarization,
        )

    def rig_for(self, request: ScanRequest) -> RigConfiguration:
        """The configuration, with the measured waist in place of the stated one."""
        if self._latest is None or misfit(self._latest, self.settings(request)):
            return self._rig
        front_end = structs.replace(self._rig.front_end, beam_waist_mm=self._latest.waist_mm)
        return structs.replace(self._rig, front_end=front_end, beam_waist_mm=self._latest.waist_mm)

    def assign(self, job: Job) -> None:
        """When measuring begins: the scan keeps this beam, whatever is measured later."""
        beam, settings = self._latest, self.settings(job.request)
        job.record.beam = settings
        if beam is None or job.info.measure_beam:
            return
        cause = misfit(beam, settings)
        job.set(beam_id=None if cause else beam.id)
        job.record.beam_warning = cause and f"The measured beam was not used: {cause}. {_AGAIN}"

    def compare(self, job: Job, image: Image) -> None:
        """Note whether a fresh result agrees with the beam."""
        beam, mismatch = self._latest, image.summary["diagnostics"].get("beam_mismatch")
        if not beam or mismatch is None or job.info.beam_id != beam.id or job.info.second_look_of:
            return
        disagreeing = job.info.id if mismatch > 1 else None
        if disagreeing != beam.disagreeing_scan:
            self._latest = structs.replace(beam, disagreeing_scan=disagreeing)
            with suppress(StorageError):  # The scan's own result carries the warning.
                self._table.update(self._latest)

    def _described(self, beam: BeamInfo) -> BeamInfo:
        problem = None
        if cause := misfit(beam, self.settings(ScanRequest())):
            problem = f"The measured beam is not used: {cause}. {_AGAIN}"
        elif beam.disagreeing_scan:
            problem = f"Scan {beam.disagreeing_scan} no longer agrees with the beam. {_AGAIN}"
        is_latest = self._latest is not None and beam.id == self._latest.id
        return structs.replace(beam, in_use=is_latest and not cause, problem=problem)


def misfit(beam: BeamInfo, settings: BeamSettings) -> str | None:
    """Why the beam does not apply to a scan with these settings."""
    if beam.band_ghz != settings.band_ghz:
        bands = (*beam.band_ghz, *settings.band_ghz)
        return "the band has changed from {:g}-{:g} GHz to {:g}-{:g} GHz".format(*bands)
    if beam.polarization != (polarization := settings.polarization or "perpendicular"):
        return f"the polarization has changed from {beam.polarization} to {polarization}"
    return None
