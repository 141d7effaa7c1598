"""Defects, as what sets a scan's tau and d apart from those of a sound part."""

from dataclasses import dataclass

import numpy as np

from ..._common import MM_PER_CM
from ...forward.rays import Estimate, PixelRows, ray_model, trace
from ...geometry import Grid, Part
from ...inverse import Defect, Inspection, Pose, Reconstruction
from ...inverse.alignment import in_drawing_frame
from ...inverse.regions import fit_regions
from ...measurement import DELAY, Beam, LineIntegrals, Scan
from .._limits import too_faint
from ._claim import Claim
from ._difference import difference_of, region_offsets, without_runout
from ._images import difference_image, on_pixels
from ._material import drawn_indices, undrawn_indices
from ._registration import Registration
from ._sensitivity import Sensitivity
from ._sinogram import FIELD, Sinogram
from ._spots import MOST_SPOTS, Spot, SpotFinder

FIT_RAYS = 8000
MOST_UNEXPLAINED = 0.1
LEAST_SHARED = 0.5
SURE_SCORE = 2.0
"""Parts whose walls differ reach up to 1.6 within the narrowed tolerances."""


@dataclass(frozen=True, eq=False)
class Comparison:
    inspection: Inspection
    relative: Pose
    """Takes a ray of the scan to the same ray of the good part's scan."""
    sound: Estimate
    """The good part's values."""


def compare(
    scan: Scan,
    good_scan: Scan,
    result: Reconstruction,
    *,
    align: bool,
    remove_drift: bool,
    smallest_defect_mm: float,
) -> Comparison:
    """`result` is the reconstruction of `scan`."""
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
    if is_beam:
        values = without_runout(values, expected, len(sinogram.angle_deg))
    difference = difference_of(values, expected, noise, rays, sound.n, is_beam=is_beam)
    sensitivity = Sensitivity(part, sound, beam, angle_deg, offset_mm, sinogram.pitch_mm)

    # In a small part a void meets most rays, and would pass for another batch of plastic.
    clear = SpotFinder(sensitivity, difference, is_beam=is_beam).clear_of_the_peak()
    offsets = region_offsets(difference, length_mm, clear & ~rays.trapped)
    difference = difference.less(length_mm @ offsets)
    tolerant = SpotFinder(sensitivity, difference, is_beam=is_beam)
    finder = SpotFinder(sensitivity, difference.narrowed(clear), is_beam=is_beam)
    # Strong defects are told apart better while readings at edges count for little.
    spots, scores = tolerant.spots()
    is_gross = tolerant.unexplained_share() > MOST_UNEXPLAINED or len(spots) == MOST_SPOTS
    is_sure = any(spot.is_defect and spot.score > SURE_SCORE for spot in spots)
    if not (is_gross or is_sure):
        spots, scores = finder.spots()
        is_gross, is_sure = len(spots) == MOST_SPOTS, any(map(_surely_scatters, spots))
    doubts = _doubts([] if is_sure else spots, float(shared))
    if is_gross:
        remedy = "Are they the same kind of part?" if align else "If it lay otherwise, use --align."
        doubts = [f"The good part differs from this one all over. {remedy}"]
        spots, scores = [], np.minimum(scores, 1)

    if part is None:
        n = undrawn_indices(sensitivity, expected.values, noise)
        threshold = finder.first.threshold / finder.lit_share(difference.field)
    else:
        n, threshold = drawn_indices(sensitivity, part, sound.n), finder.first.threshold
    claim = Claim(threshold, n, beam, sensitivity.spread_mm)
    defects = tuple(_defect(spot, claim, beam) for spot in spots if spot.is_defect)
    if not result.fits_drawing:
        doubts.append("The drawing does not fit the data, so it is not known where beams went.")
    faint = [] if defects else too_faint(smallest_defect_mm, claim.sphere_mm, claim.gap_mm)

    grid = Grid(len(result.x_mm), float(result.x_mm[1] - result.x_mm[0]))
    rows = PixelRows(
        rays, grid, wanted=np.any(difference.follows_ray, axis=1), outside=part is None
    )
    delta = difference_image(rows, difference, sensitivity.spread_mm)
    solid = on_pixels(n, sensitivity, grid, nearest=True) > 1
    if part is not None:
        labels = part.labels(result.x_mm, result.y_mm[:, None])
        delta += np.vstack([[0, 0], offsets])[labels]
        solid = part.solid_labels[labels]
    delta[..., ~difference.usable.any(0)] = np.nan
    inspection = Inspection(
        method="compare",
        conclusive=not (doubts or faint),
        reasons=(*doubts, *faint),
        needs_more_data=bool(faint) and not doubts and finder.first.noise_share > 0.5,
        defects=defects,
        score=on_pixels(scores, sensitivity, grid),
        delta_n=delta[..., DELAY].astype(np.float32),
        delta_alpha_per_cm=(MM_PER_CM * delta[..., FIELD]).astype(np.float32),
        smallest_defect_mm=smallest_defect_mm,
        smallest_sphere_mm=claim.sphere_mm,
        smallest_gap_mm=claim.gap_mm,
        covered_height_mm=claim.covered_height_mm(smallest_defect_mm),
        sphere_map_mm=on_pixels(claim.sphere_map_mm, sensitivity, grid, nearest=True) * solid,
        gap_map_mm=on_pixels(claim.gap_map_mm, sensitivity, grid, nearest=True) * solid,
    )
    return Comparison(inspection, relative, sound)


def _sound_values(part: Part | None, good: LineIntegrals, beam: Beam) -> Estimate:
    """From the good part: a large void falsifies the values of its own scan."""
    if part is None:
        return Estimate(np.ones(1), np.zeros(1))
    return fit_regions(good.sample(FIT_RAYS), ray_model(part, beam), steps=4).model.estimate


def _surely_scatters(spot: Spot) -> bool:
    """A delay alone may come from a wall that is a little thicker."""
    return spot.is_defect and spot.channel == FIELD and spot.score > SURE_SCORE


def _doubts(spots: list[Spot], shared: float) -> list[str]:
    """Why the outcome proves nothing, given the spots that are not sure."""
    doubts = []
    if shared < LEAST_SHARED:
        doubts.append(f"The good scan has only {shared:.0%} of this scan's rays to compare with.")
    if spots:
        place_mm, how = spots[0].place_mm, "only from some directions"
        how = "only faintly" if spots[0].is_defect else how
        doubts.append(
            f"The parts differ near ({place_mm.real:.1f}, {place_mm.imag:.1f}) mm, but {how}: "
            "a difference in shape, a crack or a small void."
        )
    return doubts


def _defect(spot: Spot, claim: Claim, beam: Beam) -> Defect:
    return Defect(
        x_mm=spot.place_mm.real,
        y_mm=spot.place_mm.imag,
        score=spot.score,
        size_mm=float(claim.size_mm(spot)),
        kind="channel" if beam.is_sheet else "void",
    )
