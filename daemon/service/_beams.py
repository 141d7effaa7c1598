"""Keeps the latest measured beam, and knows whether it still describes the rig."""

from contextlib import suppress

from msgspec import structs

from ..acquisition import RigConfiguration
from ..protocol import BeamInfo, Image, RefusedError, ScanRequest
from ..store import BeamSettings, Frame, StorageError, Store
from ._job import Job

_MOST_LISTED = 100
_AGAIN = "Measure it again with `thztomo gauge`."


class BeamKeeper:
    def __init__(self, store: Store, rig: RigConfiguration) -> None:
        self._store, self._table, self._rig = store, store.beams, rig
        self.latest: BeamInfo | None = None
        for beam in self._table.latest(1):
            self._adopt(beam)

    @property
    def waist_z_mm(self) -> float | None:
        """None where it is not known, or the beam is a sheet."""
        if self.latest and self.latest.in_use:
            return self.latest.waist_z_mm
        stated_mm = self._rig.front_end.beam_waist_z_mm or self._rig.beam_waist_mm
        return None if stated_mm == float("inf") else stated_mm

    def listed(self) -> list[BeamInfo]:
        return [self._described(beam) for beam in self._table.latest(_MOST_LISTED)]

    def get(self, beam_id: int | None) -> BeamInfo:
        if beam_id is None and self.latest is None:
            raise RefusedError("not_found", "the beam has not been measured yet")
        if beam := self._table.get(beam_id or (self.latest.id if self.latest else 0)):
            return self._described(beam)
        raise RefusedError("not_found", f"scan {beam_id} measured no beam")

    def add(self, beam: BeamInfo) -> None:
        self._table.add(beam)
        self._adopt(self._table.latest(1)[0])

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
        if self.latest is None or self.misfit(
            self.latest, self.settings(request), frame_of(self._rig)
        ):
            return self._rig
        front_end = structs.replace(self._rig.front_end, beam_waist_mm=self.latest.waist_mm)
        return structs.replace(self._rig, front_end=front_end, beam_waist_mm=self.latest.waist_mm)

    def assign(self, job: Job) -> None:
        """When measuring begins: the scan keeps this beam, whatever is measured later."""
        beam, settings = self.latest, self.settings(job.request)
        job.record.beam, job.record.frame = settings, frame_of(self._rig)
        if beam is None or job.info.measure_beam:
            return
        cause = self.misfit(beam, settings, job.record.frame)
        job.set(beam_id=None if cause else beam.id)
        job.record.beam_warning = cause and f"The measured beam was not used: {cause}. {_AGAIN}"

    def compare(self, job: Job, image: Image) -> None:
        """Note whether a fresh result agrees with the beam."""
        beam, mismatch = self.latest, image.summary["diagnostics"].get("beam_mismatch")
        if not beam or mismatch is None or job.info.beam_id != beam.id or job.info.second_look_of:
            return
        disagreeing = job.info.id if mismatch > 1 else None
        if disagreeing != beam.disagreeing_scan:
            with suppress(StorageError):  # The scan's own result carries the warning.
                self._table.update(self._adopt(structs.replace(beam, disagreeing_scan=disagreeing)))

    def _adopt(self, beam: BeamInfo) -> BeamInfo:
        self.latest = beam
        self.latest = self._described(beam)
        return beam

    def _described(self, beam: BeamInfo) -> BeamInfo:
        problem = None
        if cause := self.misfit(beam, self.settings(ScanRequest()), frame_of(self._rig)):
            problem = f"The measured beam is not used: {cause}. {_AGAIN}"
        elif beam.disagreeing_scan:
            problem = f"Scan {beam.disagreeing_scan} no longer agrees with the beam. {_AGAIN}"
        is_latest = self.latest is not None and beam.id == self.latest.id
        return structs.replace(beam, in_use=is_latest and not cause, problem=problem)

    def misfit(self, beam: BeamInfo, settings: BeamSettings, frame: Frame | None) -> str | None:
        """Why the beam does not apply to a scan with these settings."""
        if beam.band_ghz != settings.band_ghz:
            bands = (*beam.band_ghz, *settings.band_ghz)
            return "the band has changed from {:g}-{:g} GHz to {:g}-{:g} GHz".format(*bands)
        if beam.polarization != (polarization := settings.polarization or "perpendicular"):
            return f"the polarization has changed from {beam.polarization} to {polarization}"
        # A beam holds the offset at which it meets the rotation axis.
        gauge = self._store.record(beam.id)
        if frame and gauge and gauge.frame and gauge.frame["translation"] != frame["translation"]:
            return "the translation's zero, sign or microstep has changed"
        return None


def frame_of(rig: RigConfiguration) -> Frame:
    return {
        role: (axis.mechanics.zero, axis.sign, axis.microstep) for role, axis in rig.axes.items()
    }
