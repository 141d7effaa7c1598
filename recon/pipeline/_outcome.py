"""What any method hands over, and how it becomes a Reconstruction."""

from collections import Counter
from dataclasses import dataclass, field

import msgspec
import numpy as np

from .._common import MM_PER_CM, Mask
from ..forward.rays import RayModel, Singles
from ..geometry import Grid, Part
from ..inverse import MeasuredOutline, Pose, RayCounts, Reconstruction, RegionValues
from ..measurement import DELAY, LOSS, LineIntegrals, Scan
from ._settings import Settings

USED = "used"


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    grid: Grid
    image: Singles
    """[y, x, channel]: n - 1 and alpha in 1/mm."""
    coverage: Singles
    channels: Mask
    """Which of the two the scan has."""
    ray_status: Counter[str]
    regions: tuple[RegionValues, ...] = ()
    outlines: tuple[MeasuredOutline, ...] = ()
    model: RayModel | None = None
    """The one fitted to the part as drawn, if the method has one."""
    fits_drawing: bool = True
    warnings: list[str] = field(default_factory=list)
    diagnostics: dict[str, float] = field(default_factory=dict)

    def as_reconstruction(
        self,
        scan: Scan,
        part: Part | None,
        pose: Pose | None,
        settings: Settings,
        warnings: list[str],
    ) -> Reconstruction:
        n, alpha_per_mm = (
            self.image[..., channel] + np.float32(0 if self.channels[channel] else np.nan)
            for channel in (DELAY, LOSS)
        )
        left_out = {
            cause: count for cause, count in self.ray_status.items() if count and cause != USED
        }
        return Reconstruction(
            method=settings.method,
            x_mm=self.grid.axis_mm,
            y_mm=self.grid.axis_mm,
            n=n + np.float32(1),
            alpha_per_cm=alpha_per_mm * np.float32(MM_PER_CM),
            coverage=self.coverage,
            rays=RayCounts(
                total=self.ray_status.total(), used=self.ray_status[USED], left_out=left_out
            ),
            regions=self.regions,
            part=part,
            outlines=self.outlines,
            pose=pose,
            fits_drawing=self.fits_drawing,
            warnings=(*scan.notes, *self.warnings, *warnings),
            frequency_ghz=scan.center_frequency_ghz,
            height_mm=scan.height_mm,
            scale_known=scan.scale_known,
            settings=msgspec.json.decode(msgspec.json.encode(settings, enc_hook=float)),
            diagnostics={key: float(value) for key, value in self.diagnostics.items()},
        )


def without_gain(image: Singles) -> Singles:
    """No part amplifies, so an alpha below 0 is noise or an artefact, and is shown as 0."""
    return np.maximum(image, np.array([-np.inf, 0], np.float32))


def channels_of(readings: LineIntegrals) -> Mask:
    return np.array([readings.known[:, channel].any() for channel in (DELAY, LOSS)])


def ray_status_of(
    readings: LineIntegrals, channels: Mask, trapped: Mask, reliable: Mask | None = None
) -> Counter[str]:
    """Each ray counts once, under the first cause that applies."""
    known = readings.known
    causes = {
        "missed the detector": readings.missed,
        "no valid reading": ~readings.usable,
        "trapped": trapped,
        "diffracted at an edge": np.zeros(len(readings), bool) if reliable is None else ~reliable,
        "only tau or only d": (channels[DELAY] & ~known[:, DELAY])
        | (channels[LOSS] & ~known[:, LOSS]),
    }
    left, ray_status = np.ones(len(readings), bool), Counter[str]()
    for cause, applies in causes.items():
        ray_status[cause] = int(np.count_nonzero(left & applies))
        left &= ~applies
    ray_status[USED] = int(np.count_nonzero(left))
    return ray_status
