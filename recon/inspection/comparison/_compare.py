"""Defects, as what sets a scan apart from that of a sound part."""

from dataclasses import replace

import numpy as np

from ..._common import MM_PER_CM, Floats
from ...forward.rays import Estimate, PixelRows, ray_model, trace
from ...geometry import Grid, Part
from ...inverse import Defect, Inspection, Pose, Reconstruction
from ...inverse.alignment import in_drawing_frame
from ...inverse.regions import fit_regions
from ...measurement import DELAY, Beam, LineIntegrals, Scan
from ._difference import difference_of, region_offsets
from ._images import difference_image, score_image
from ._reference import reference_faults, with_reference
from ._registration import Registration
from ._sensitivity import Sensitivity
from ._sinogram import FIELD, Sinogram
from ._spots import MOST_SPOTS, Spot, SpotFinder

FIT_RAYS = 8000
MOST_UNEXPLAINED = 0.1
LEAST_SHARED = 0.5
LEAST_SEARCHED = 0.8
BLIND_FIELD = 0.5
"""Where a spot must take more than this share of a beam to be seen, a large void might not be."""


def compare(
    scan: Scan,
    good_scan: Scan,
    result: Reconstruction,
    *,
    align: bool,
    remove_drift: bool = True,
) -> Reconstruction:
    """`result` is the reconstruction of `scan`; it is returned with the inspection added."""
    sinogram, good = (Sinogram(each, remove_drift=remove_drift) for each in (scan, good_scan))
    registration = Registration(sinogram, good)
    relative = registration.searched(scan, good_scan) if align else registration.refined(Pose())
    angle_deg, offset_mm, values = sinogram.rays()
    expected = good.sampled(*in_drawing_frame(relative, angle_deg, offset_mm))

    shared = np.isfinite(values + expected.values).any(1).sum() / np.isfinite(values).any(1).sum()

    part, beam = result.part, scan.beam
    is_beam = not beam.is_thin
    offset_mm = offset_mm - (result.pose or Pose()).axis_offset_mm
    sound = _sound_values(part, good.as_readings(angle_deg, offset_mm, expected.values), beam)
    rays = trace(part, sound.n, angle_deg, offset_mm, polarization=beam.polarization)
    noise, length_mm = np.hypot(sinogram.noise, good.noise), rays.length_mm[:, 1:]
    difference = difference_of(values, expected, noise, rays, sound.n, is_beam=is_beam)
    sensitivity = Sensitivity(part, sound, beam, angle_deg, offset_mm, sinogram.pitch_mm)

    # In a small part a void meets most rays, and would pass for another batch of plastic.
    clear = SpotFinder(sensitivity, difference, is_beam=is_beam).clear_of_the_peak()
    offsets = region_offsets(difference, length_mm, clear & ~rays.trapped)
    difference = difference.less(length_mm @ offsets)
    finder = SpotFinder(sensitivity, difference, is_beam=is_beam)
    spots, scores = finder.spots()
    doubts = _doubts(finder, spots, float(shared))
    if finder.unexplained_share() > MOST_UNEXPLAINED or len(spots) == MOST_SPOTS:
        remedy = "Are they the same kind of part?" if align else "If it lay otherwise, use --align."
        doubts = [f"The good part differs from this one all over. {remedy}"]
        spots, scores = [], np.minimum(scores, 1)

    grid = Grid(len(result.x_mm), float(result.x_mm[1] - result.x_mm[0]))
    rows = PixelRows(
        rays, grid, wanted=np.any(difference.follows_ray, axis=1), outside=part is None
    )
    delta = difference_image(rows, difference, sensitivity.spread_mm)
    if part is not None:
        delta += np.vstack([[0, 0], offsets])[part.labels(result.x_mm, result.y_mm[:, None])]
    delta[..., ~difference.usable.any(0)] = np.nan
    inspection = Inspection(
        method="compare",
        conclusive=not doubts and result.fits_drawing,
        reasons=tuple(doubts),
        defects=tuple(_defect(spot, sound.n, beam) for spot in spots if spot.is_defect),
        score=score_image(scores, sensitivity, grid).astype(np.float32),
        delta_n=delta[..., DELAY].astype(np.float32),
        delta_alpha_per_cm=(MM_PER_CM * delta[..., FIELD]).astype(np.float32),
    )
    return replace(
        result,
        inspection=with_reference(inspection, good_scan, reference_faults(scan, good_scan, part)),
        warnings=(*result.warnings, *doubts),
        diagnostics={**result.diagnostics, **_smallest_void(finder, sound.n, beam)},
    )


def _sound_values(part: Part | None, good: LineIntegrals, beam: Beam) -> Estimate:
    """From the good part: a large void falsifies the values of its own scan."""
    if part is None:
        return Estimate(np.ones(1), np.zeros(1))
    return fit_regions(good.sample(FIT_RAYS), ray_model(part, beam), steps=4).model.estimate


def _doubts(finder: SpotFinder, spots: list[Spot], shared: float) -> list[str]:
    """Why finding nothing would not show the part to be sound."""
    doubts = []
    if shared < LEAST_SHARED:
        doubts.append(f"The good scan has only {shared:.0%} of this scan's rays to compare with.")
    if spots and not any(spot.is_defect for spot in spots):
        place_mm = spots[0].place_mm
        doubts.append(
            f"The parts differ near ({place_mm.real:.1f}, {place_mm.imag:.1f}) mm, but only from "
            "some directions: a difference in shape, or a crack."
        )
    seen = np.isfinite(finder.first.threshold)
    if seen[:, FIELD].any():
        seen = finder.first.threshold[:, FIELD, None] < BLIND_FIELD
    if (searched := float(seen.any(1).mean())) < LEAST_SEARCHED:
        doubts.append(f"Usable rays let only {searched:.0%} of the part be searched for defects.")
    return doubts


def _smallest_void(finder: SpotFinder, n: Floats, beam: Beam) -> dict[str, float]:
    """The size that reaches the threshold in 95 % of the solid."""
    threshold = float(np.quantile(finder.first.threshold[:, FIELD], 0.95, method="higher"))
    size_mm = _void_diameter_mm(threshold, n, beam) if np.isfinite(threshold) else None
    return {} if size_mm is None else {"compare_smallest_void_mm": size_mm}


def _defect(spot: Spot, n: Floats, beam: Beam) -> Defect:
    scatters_like_mm = _void_diameter_mm(spot.strength, n, beam) if spot.channel == FIELD else None
    x_mm, y_mm = spot.place_mm.real, spot.place_mm.imag
    size_mm = scatters_like_mm or float(spot.width_mm / 2)
    return Defect(x_mm=x_mm, y_mm=y_mm, score=spot.score, size_mm=size_mm)


def _void_diameter_mm(field_change: float, n: Floats, beam: Beam) -> float | None:
    """A large void blocks its own width of a beam; a small one, by its phase, much less."""
    if beam.is_thin:
        return None
    # Only the part of the scattered field that is in phase with the beam shows, 2 / pi on average.
    blocked_mm = field_change * np.pi / 2 * beam.waist_mm * np.sqrt(np.pi / 2)
    phase_per_mm = 2 * np.pi / beam.wavelength_mm * max(n.max() - 1, 0.1)
    return float(max(blocked_mm, np.cbrt(3 * blocked_mm / phase_per_mm**2)))
