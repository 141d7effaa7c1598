"""The fitted wave model as a reconstruction, with its uncertainties and its inspection."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints
from ..forward.helmholtz import labels_within
from ..geometry import Part, Region
from ..inspection.defects import DefectClassifier, SearchResult, sensitivity_of
from ..inverse import Inspection, Pose, Reconstruction, RegionValues
from ..inverse.shape import measured_outlines
from ..inverse.wave import (
    ASTRAY_SHARE,
    N_RANGE,
    TRUSTED_SHARE,
    FitState,
    Placement,
    finest_detail_mm,
    outline_findings,
)
from ..measurement import antennas_of
from ._findings import UNEVEN
from ._warnings import BEAM_CHANGED
from ._wave_claim import Claim

HOPELESS_SHARE = 0.5
"""With more unexplained, not even the peaks of the image mean anything."""
TELLING_VOID_MM = 2.0
"""A fit that would show such a void is sharp enough to have found the right wavelength."""
CLEAR_SCORE = 3.0
"""Where much is unexplained, only a defect that stands out this far is sure."""
COVERAGE_FACTOR = 2.5
"""More than 2, for the misfit that hides in the noise."""
UNDETERMINED_SHARE = 0.5
"""A value whose spread the scan leaves above this share of the prior's is not reported."""
BEAM_MISMATCH = 0.05
"""Of the patterns. That is a 5 mm beam moved by 0.25 mm, or changed in its waist by 7 %."""


def _with_ray_values(start: Reconstruction, state: FitState, smallest_mm: float) -> Reconstruction:
    reason = (
        f"The wave model leaves {100 * state.unexplained_share:.0f} % of the signal unexplained, "
        "so the values shown are those of the rays. Check the drawing, its placement (--align) "
        "and the beam waist."
    )
    inspection = Inspection(
        method="wave", conclusive=False, reasons=(reason,), smallest_defect_mm=smallest_mm
    )
    return replace(
        start,
        method="auto",
        inspection=inspection,
        warnings=(*start.warnings, f"Inconclusive: {reason[0].lower()}{reason[1:]}"),
        diagnostics={**start.diagnostics, **fit_diagnostics(state)},
    )


def wave_result(
    start: Reconstruction, drawn: Part, found: SearchResult, smallest_defect_mm: float
) -> Reconstruction:
    state, model = found.state, found.state.model
    if state.unexplained_share > HOPELESS_SHARE:
        return _with_ray_values(start, state, smallest_defect_mm)
    covariance, share = state.cautious_covariance, state.unexplained_share
    placement, deviations = outline_findings(drawn, model, state.values, covariance)
    part = placement.of(drawn)
    classifier, images = DefectClassifier(part, found), _Images(start, found)
    claim = Claim(found, sensitivity_of(found), smallest_defect_mm, bool(classifier.defects))
    regions = region_values(part, state, images.unevenness)
    inspection = _inspection(claim, classifier, regions, images)
    diagnostics = {
        "wave_smallest_void_mm": min(claim.sphere_mm, 2 * drawn.radius_mm),
        **({} if model.start_beam.is_sheet else {"wave_waist_z_mm": claim.waist_z_mm}),
        "wave_resolution_mm": found.patches.resolution_mm
        if found.patches
        else finest_detail_mm(state, found.image.grid),
        "wave_unexplained_mm": claim.unexplained_mm,
    }
    usual_mm = claim.sensitivity.worst(claim.sensitivity.sphere_mm, 0.5)
    # In a part this small, no n within reach of the start is a whole wave off.
    is_small = 2 * N_RANGE * drawn.radius_mm < model.start_beam.wavelength_mm
    is_sharp = (usual_mm <= TELLING_VOID_MM or is_small) and share <= TRUSTED_SHARE
    if share > ASTRAY_SHARE and state.has_clear_excess and not is_sharp:
        result = _with_ray_values(start, state, smallest_defect_mm)
        assert result.inspection is not None
        inspection = replace(inspection, conclusive=False, reasons=result.inspection.reasons)
        return replace(
            result, inspection=inspection, diagnostics={**result.diagnostics, **diagnostics}
        )

    n, alpha_per_cm = images.painted(classifier)
    strengths, modes = np.linalg.eigh(covariance)
    reasons = (f"Inconclusive: {text[0].lower()}{text[1:]}" for text in inspection.reasons)
    return replace(
        start,
        method="wave",
        n=n,
        alpha_per_cm=alpha_per_cm,
        coverage=images.coverage,
        regions=regions,
        part=part,
        outlines=measured_outlines(
            drawn,
            model.shape,
            state.values,
            modes * np.sqrt(strengths.clip(0)) * COVERAGE_FACTOR / 2,
            placed=model.placed,
            placed_drawing=part,
        ),
        pose=_composed(start.pose or Pose(), placement, float(state.values[model.axis])),
        inspection=replace(inspection, deviations=(*deviations, *classifier.deviations)),
        fits_drawing=True,
        frequency_ghz=model.center_ghz,
        warnings=(*start.warnings, *reasons, *_warnings(state)),
        diagnostics={**start.diagnostics, **fit_diagnostics(state), **diagnostics},
    )


class _Images:
    """On the pixels of the ray result, within the outlines as they were fitted."""

    def __init__(self, start: Reconstruction, found: SearchResult) -> None:
        self._found, state = found, found.state
        self._points = points = start.x_mm + 1j * start.y_mm[:, None]
        self._labels: Ints = labels_within(state.model.curves(state.values), points)
        self._departures = np.zeros((2, *points.shape))
        if found.patches is not None:
            self._departures = found.patches.departures(state.values, points, self._labels)
        # Waves reach every pixel, also those that no usable ray crossed.
        self.coverage = np.maximum(start.coverage, np.float32(1))

    @property
    def unevenness(self) -> Floats:
        """[label, channel]: the rms departure of n and of alpha from each region's value."""
        flat, count = self._labels.ravel(), self._found.state.model.label_count
        squares = [np.bincount(flat, each.ravel() ** 2, count) for each in self._departures]
        return np.asarray(np.sqrt(squares / np.bincount(flat, minlength=count).clip(1)).T)

    def sampled(self, image: Floats) -> NDArray[np.float32]:
        return self._found.image.grid.sampled(image, self._points).astype(np.float32)

    def in_solid(self, image: Floats) -> NDArray[np.float32]:
        return self.sampled(image) * (self._labels > 0)

    def score(self, classifier: DefectClassifier) -> NDArray[np.float32]:
        score = self.sampled(self._found.image.strength / self._found.threshold)
        for flaw, defect in classifier.defects.items():
            score[classifier.covers(flaw, self._points)] = defect.score
        return score

    def painted(self, classifier: DefectClassifier) -> NDArray[np.float32]:
        """n and alpha, with the defects that the slice cuts and that fill a pixel."""
        model, values = self._found.state.model, self._found.state.values
        own = [model.by_label(values[model.n], 1), model.by_label(values[model.alpha], 0)]
        n, alpha_per_cm = np.array(own)[:, self._labels] + self._departures
        for flaw, defect in classifier.defects.items():
            is_cut = defect.width_mm is None and 2 * (defect.off_slice_mm or 0) < defect.size_mm
            if is_cut and (filling := 1.0 if defect.kind in ("void", "channel") else defect.n):
                inside = classifier.covers(flaw, self._points)
                n[inside], alpha_per_cm[inside] = filling, 0
        return np.array([n, alpha_per_cm.clip(0)], np.float32)


def _inspection(
    claim: Claim, classifier: DefectClassifier, regions: tuple[RegionValues, ...], images: _Images
) -> Inspection:
    """A defect that is sure settles the matter, whatever else is in doubt."""
    defects, too_faint = tuple(classifier.defects.values()), claim.too_faint
    doubts = claim.unexplained
    doubts += [f"Region {each.name!r} is not uniform." for each in regions if not each.is_uniform]
    share, best = claim.found.state.unexplained_share, max((d.score for d in defects), default=0)
    is_settled = share <= TRUSTED_SHARE and best > (CLEAR_SCORE if share > ASTRAY_SHARE else 0)
    reasons = () if is_settled else (*doubts, *too_faint)
    return Inspection(
        method="wave",
        conclusive=not reasons,
        defects=defects,
        score=images.score(classifier),
        reasons=reasons,
        needs_more_data=bool(reasons) and not doubts,
        smallest_defect_mm=claim.smallest_defect_mm,
        smallest_sphere_mm=claim.sphere_mm,
        smallest_gap_mm=claim.gap_mm,
        covered_height_mm=claim.covered_height_mm,
        sphere_map_mm=images.in_solid(claim.sensitivity.sphere_mm),
        gap_map_mm=images.in_solid(claim.sensitivity.gap_mm),
    )


def fit_diagnostics(state: FitState) -> dict[str, float]:
    noises = [readings.air_noise for readings in state.readings if readings.saw_air]
    stated, beam = state.model.start_beam, state.model.fitted_beam(state.values)
    return {
        **({"wave_noise": float(np.mean(noises))} if noises else {}),
        "wave_misfit": float(np.mean([misfit.scale for misfit in state.misfits])),
        "wave_unexplained_share": state.unexplained_share,
        "wave_waist_mm": float(np.mean([each.waist_mm for each in antennas_of(beam)])),
        "wave_glitches": sum(readings.glitches for readings in state.readings),
        **(
            {"beam_mismatch": beam.difference(stated) / BEAM_MISMATCH} if stated.is_measured else {}
        ),
    }


def _warnings(state: FitState) -> Iterator[str]:
    if fit_diagnostics(state).get("beam_mismatch", 0) > 1:
        yield BEAM_CHANGED
    if not any(readings.saw_air for readings in state.readings):
        yield (
            "No beam passes clear of the part, so the wave method counts noise and drift as "
            "misfit. Scan wider offsets to find smaller voids."
        )


def region_values(
    part: Part, state: FitState, unevenness: Floats | None = None
) -> tuple[RegionValues, ...]:
    """One value for a region is no surer than the region is uniform."""
    model, spread = state.model, np.sqrt(np.diag(state.cautious_covariance))
    uneven = np.zeros((model.label_count, 2)) if unevenness is None else unevenness

    def measured(index: int, own_unevenness: float) -> tuple[float | None, float | None]:
        if spread[index] > UNDETERMINED_SHARE * model.unknowns.spread[index]:
            return None, None
        uncertainty = np.hypot(COVERAGE_FACTOR * spread[index], own_unevenness)
        return max(float(state.values[index]), 0.0), float(uncertainty)

    def of(label: int, region: Region) -> RegionValues:
        if region.is_air:
            return RegionValues(name=region.name, n=1.0, alpha_per_cm=0.0)
        if label not in model.labels:
            return RegionValues(name=region.name, n=None, alpha_per_cm=None)
        index = model.labels.index(label)
        n, n_uncertainty = measured(model.n[index], uneven[label, 0])
        alpha_per_cm, alpha_uncertainty = measured(model.alpha[index], uneven[label, 1])
        return RegionValues(
            name=region.name,
            n=n,
            alpha_per_cm=alpha_per_cm,
            n_uncertainty=n_uncertainty,
            alpha_uncertainty_per_cm=alpha_uncertainty,
            is_uniform=bool((uneven[label] <= np.divide(UNEVEN, 2)).all()),
        )

    return tuple(of(label, region) for label, region in enumerate(part.regions, 1))


def _composed(first: Pose, then: Placement, axis_mm: float) -> Pose:
    shift = complex(first.shift_x_mm, first.shift_y_mm) * np.exp(1j * then.turn_rad) + then.shift
    return replace(
        first,
        axis_offset_mm=first.axis_offset_mm + axis_mm,
        shift_x_mm=float(shift.real),
        shift_y_mm=float(shift.imag),
        turn_deg=first.turn_deg + float(np.degrees(then.turn_rad)),
    )
