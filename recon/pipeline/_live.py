"""Reconstruction while the scan runs."""

from collections import Counter
from dataclasses import replace

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from .._common import Floats, InputError
from ..forward.rays import ray_model
from ..geometry import Part, check_ray_count, lay_out
from ..inverse import Pose, Reconstruction, RegionValues
from ..measurement import Beam, LineIntegralStream, Scan
from ._live_pixels import LivePixels
from ._live_pose import PoseSearch
from ._live_regions import LiveRegions
from ._outcome import Outcome, channels_of, without_gain
from ._reconstruct import eps_miss_for, reconstruct
from ._settings import Settings
from ._warnings import STRAIGHT_RAYS, poor_fit_warning

PROJECTIONS_PER_STEP = 2
FEWEST_TO_WARN = 16


class LiveReconstructor:
    """Follows a scan with the method `auto`; `finish` then applies the method of the settings.

    `frequency_ghz` is the band's frequencies, its two ends, or its middle.
    """

    def __init__(
        self,
        offset_mm: ArrayLike,
        part: Part | None = None,
        *,
        n_angles: int,
        beam_waist_mm: float | None = None,
        beam_waist_z_mm: float | None = None,
        measured_beam: Beam | None = None,
        frequency_ghz: ArrayLike | None = None,
        settings: Settings | None = None,
    ) -> None:
        offsets = np.array(offset_mm, float)
        self._settings, self._n_angles = settings or Settings(), max(n_angles, 1)
        self._blank = Scan(
            angle_deg=np.zeros(1),
            offset_mm=offsets,
            tau=np.full((1, offsets.size), np.nan),
            frequency_ghz=None
            if frequency_ghz is None
            else np.array(frequency_ghz, float, ndmin=1),
            beam_waist_mm=beam_waist_mm,
            beam_waist_z_mm=beam_waist_z_mm,
            measured_beam=measured_beam,
            polarization="parallel" if self._settings.polarization == "parallel" else None,
        )
        self._drawing = None if part is None else part.as_drawn()
        self._beam = self._blank.beam
        check_ray_count(self._n_angles * offsets.size)
        eps_miss = eps_miss_for(self._blank, part, Settings(eps_miss=self._settings.eps_miss))
        self._stream = LineIntegralStream(
            offsets, self._n_angles, eps_miss, self._settings.remove_drift
        )
        self._measured: list[Floats] = []
        self._channels = np.zeros(2, bool)
        self._pose: Pose | None = None
        self._search = PoseSearch(self._drawing)
        self._regions: LiveRegions | None = None
        self._had_idle_time = False
        self._place(offsets, self._drawing)

    def add(self, angle_deg: float, tau: ArrayLike | None, d_mm: ArrayLike | None) -> None:
        """Take one projection, at a cost that does not grow. NaN marks a missing reading."""
        check_ray_count((self._stream.count + 1) * self._blank.shape[1])
        missing = np.full(self._blank.shape, np.nan)
        rows = [missing if row is None else np.array(row, float, ndmin=2) for row in (tau, d_mm)]
        angle = np.array([angle_deg], float)
        self._stream.add(replace(self._blank, angle_deg=angle, tau=rows[0], d_mm=rows[1]))
        self._measured.append(np.concatenate(rows))
        self._channels |= channels_of(self._stream.readings(self._stream.count - 1))
        # A caller with idle time gets its image sooner if the region fit waits for that time.
        self._advance(fit=not self._had_idle_time)
        self._had_idle_time = False

    def refine(self) -> bool:
        """Use idle time; False once there is nothing to do until the next projection.

        A call is as short as `add`, unless it tries another start for a poor fit. Alignment
        begins and ends in these calls only.
        """
        if not self._stream.count:
            return False
        self._had_idle_time = True
        if self._settings.align and self._align():
            return True
        if self._pixels.done < self._stream.count or (
            self._regions and not self._regions.is_current
        ):
            self._advance(fit=True)
            return True
        return self._regions is not None and self._regions.search()

    @property
    def settled(self) -> bool:
        """More angles would hardly change the region values. Never true without a drawing."""
        placed = self._pose is not None or not self._settings.align
        return placed and self._regions is not None and self._regions.settled

    def image(self) -> Reconstruction:
        """The present state."""
        pixels, regions, count = self._pixels, self._regions, self._stream.count
        waiting = Counter({"not yet taken in": (count - pixels.done) * self._blank.shape[1]})
        outcome = Outcome(
            grid=self._grid,
            image=pixels.detail(),
            coverage=pixels.coverage,
            channels=self._channels | ~self._channels.any(),
            ray_status=pixels.ray_status + waiting,
            warnings=[STRAIGHT_RAYS] if self._part is None else [],
            diagnostics={"projections": count},
        )
        if regions is not None and self._part is not None:
            outcome = self._with_regions(outcome, regions, self._part)
        else:
            outcome = replace(outcome, image=without_gain(outcome.image))
        result = outcome.as_reconstruction(self._blank, self._part, self._pose, self._settings, [])
        return replace(result, method="auto")

    def finish(self) -> Reconstruction:
        """What `reconstruct` gives for these projections; `wave` needs sweeps, and gives `auto`."""
        if not self._measured:
            raise InputError("no projection has been added")
        settings = self._settings
        if settings.method == "wave":
            settings = msgspec.structs.replace(settings, method="auto")
        return reconstruct(self._scan(), self._drawing, settings)

    def _with_regions(self, outcome: Outcome, regions: LiveRegions, part: Part) -> Outcome:
        findings, labels = regions.findings, self._pixels.labels
        if findings is None:
            unknown = (
                RegionValues(name=one.name, n=None, alpha_per_cm=None) for one in part.regions
            )
            return replace(
                outcome,
                image=0 * outcome.image,
                regions=tuple(unknown),
                coverage=outcome.coverage * (labels == 0),
            )
        findings, warnings = findings.with_detail(labels, outcome.image), []
        judged = self._stream.count >= FEWEST_TO_WARN and (self._pose or not self._settings.align)
        if judged and findings.fits_drawing:
            warnings = findings.warnings
        elif judged:
            readings = self._stream.sample(30, 2000)
            aligned = self._pose is not None
            warnings = [poor_fit_warning(findings, readings, aligned)]
        return replace(
            outcome,
            image=findings.painted(labels, outcome.image),
            coverage=outcome.coverage * findings.measured(labels),
            regions=findings.regions,
            fits_drawing=findings.fits_drawing or not judged,
            warnings=warnings,
        )

    def _advance(self, *, fit: bool) -> None:
        model = None
        if self._regions is not None:
            self._regions.channels = self._channels
            if fit:
                self._regions.advance()
            model = self._regions.model
            self._pixels.follow(model)
        self._pixels.advance(model, self._channels, PROJECTIONS_PER_STEP)

    def _place(self, offset_mm: Floats, part: Part | None) -> None:
        self._part = part
        self._grid, _ = lay_out(offset_mm, self._n_angles, part, self._settings.pixel_mm)
        self._stream.move_offsets(offset_mm)
        self._pixels = LivePixels(self._stream, part, self._beam, self._grid, self._n_angles)
        if part is not None:
            self._regions = LiveRegions(self._stream, ray_model(part, self._beam))

    def _align(self) -> bool:
        search = self._search
        search.start_if_due(self._stream.angle_deg, self._scan)
        if not search.running:
            return False
        if pose := search.found():
            from ..inverse.alignment import placed

            scan, part = placed(self._blank, self._drawing, pose)
            self._pose = pose
            self._place(scan.offset_mm, part)
        return True

    def _scan(self) -> Scan:
        tau, d_mm = np.stack(self._measured, 1)
        return replace(self._blank, angle_deg=self._stream.angle_deg.copy(), tau=tau, d_mm=d_mm)
