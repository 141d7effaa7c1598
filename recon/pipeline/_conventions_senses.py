"""Trials of the other sense of rotation or of the offsets, and of a mirrored drawing."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..forward.rays import RayModel, ray_model
from ..measurement import DELAY, Scan
from ._conventions_mirrors import (
    ANGLES_REVERSED,
    DRAWING_MIRRORED,
    OFFSETS_REVERSED,
    Mirror,
    Symmetry,
)
from ._conventions_signs import Convention, reversal
from ._conventions_trials import SUSPECT_SIGMAS, Trial, is_clearly_better, significance

GLANCE_STRIDE = 5
"""Most mirror images are so much worse that this share of the screen's rays rules them out."""
UNSEEN_N = 0.05
"""A region whose n is this near to the main one's may have been fitted where it is not."""
INSERT_N = 0.2
MIRROR_LEAD = 0.3
"""Tuned on the reference scans, whose true sense leads by 0.7 or more."""

_OTHER_HAND = "as of a part that lay upside down or is of the other hand"
_MIRRORED = Convention(
    f"it is mirrored: the scan shows its mirror image, {_OTHER_HAND}", "--mirror", moves_rays=True
)


def other_senses(scan: Scan, trial: Trial, few: Trial, *, aligned: bool) -> Iterator[Trial]:
    if any(convention.moves_rays for convention in trial.conventions):
        return
    rivals = _aligned_anew if aligned else _in_place
    for rival in rivals(scan, trial, _Screen(few), Symmetry(trial.model.part)):
        if is_clearly_better(rival, trial, MIRROR_LEAD):
            yield rival


class _Screen:
    """Tells, without a fit, whether a mirror image deserves one."""

    def __init__(self, few: Trial) -> None:
        self.fits, self._few = few.fits, few
        self._glance = replace(few, readings=few.readings.take(slice(None, None, GLANCE_STRIDE)))

    def start_for(self, mirror: Mirror, sigmas: float = SUSPECT_SIGMAS) -> RayModel | None:
        """The values from which to fit the image; None if it is no better."""
        if self.fits:
            image = replace(self._glance, readings=mirror.of_rays(self._glance.readings))
            if significance(self._glance.costs, image.costs) < -SUSPECT_SIGMAS:
                return None
        readings = mirror.of_rays(self._few.readings)
        images = [replace(self._few, readings=readings, model=model) for model in self.models]
        best = min(images, key=lambda image: image.least_costs.sum())
        own = replace(self._few, model=best.model) if not self.fits else self._few
        is_better = significance(own.least_costs, best.least_costs) > sigmas
        return best.model if is_better else None

    @cached_property
    def models(self) -> list[RayModel]:
        """Values fitted in the wrong place mislead, so some usual ones are tried beside them."""
        model = self._few.model
        models = [model] if self.fits else [model, ray_model(model.part, model.beam)]
        n, lengths = model.estimate.n, self._few.slopes[DELAY].sum(0)
        main = np.flatnonzero(model.part.solid_labels)[lengths.argmax()]
        unseen = model.part.solid_labels & (np.abs(n - n[main]) < UNSEEN_N)
        unseen[main] = False
        for other_n in (1.0, n[main] + INSERT_N) if unseen.any() else ():
            models.append(model.at(replace(model.estimate, n=np.where(unseen, other_n, n))))
        return models


def _reversed_angles(scan: Scan) -> Convention:
    finding = f"the angles count the other way: the scan shows its mirror image, {_OTHER_HAND}"
    return Convention(finding, reversal(scan, "angle"), moves_rays=True)


def _in_place(scan: Scan, trial: Trial, screen: _Screen, symmetry: Symmetry) -> Iterator[Trial]:
    is_thin = trial.model.beam.is_thin
    mirrors = {
        ANGLES_REVERSED: _reversed_angles(scan),
        OFFSETS_REVERSED: Convention(
            "the offsets count the other way, or the part lay turned by half a turn",
            reversal(scan, "offset"),
            moves_rays=True,
        ),
        DRAWING_MIRRORED: _MIRRORED,
    }
    for flip in symmetry.flips(any_turn=False) if symmetry.has_a_hand else ():
        is_among_them = abs(flip.center_mm) < 0.05 and flip.axis_deg in (90, 90 * is_thin)
        if not is_among_them:
            mirrors[flip] = replace(_MIRRORED, option="--mirror --align")
    for mirror, convention in mirrors.items():
        turns_paths = is_thin and mirror.backwards and not screen.fits
        if not (turns_paths or symmetry.is_changed_by(mirror)):
            continue
        start = screen.start_for(mirror)
        if start is not None and (turns_paths or symmetry.is_moved_far_by(mirror)):
            image = replace(trial, readings=mirror.of_rays(trial.readings), model=start)
            starts = screen.models if screen.fits else [start]
            fits = [
                replace(image, model=model).fitted(convention, search=False) for model in starts
            ]
            rival = min(fits, key=lambda fit: fit.costs.sum())
            # A start that is far off, such as a solid for a bore, takes a search.
            is_stuck = not rival.fits and is_clearly_better(rival, trial, MIRROR_LEAD)
            yield image.fitted(convention, search=True) if is_stuck else rival


def _aligned_anew(scan: Scan, trial: Trial, screen: _Screen, symmetry: Symmetry) -> Iterator[Trial]:
    from ..inverse.alignment import find_pose, in_drawing_frame

    is_thin, rays = trial.model.beam.is_thin, trial.readings
    flips = symmetry.flips(any_turn=True) if symmetry.has_a_hand and screen.fits else []
    for backwards in (True, False) if is_thin else (True,):
        # The pose was found for the drawing as it is, so an image that merely ties may yet win.
        starts = (screen.start_for(replace(flip, backwards=backwards), 0.0) for flip in flips)
        start = next(filter(None, starts), None)
        may_differ = symmetry.has_a_hand or (is_thin and backwards)
        if start is None and (screen.fits or not may_differ):
            continue
        sign = 1 if backwards else -1
        image = replace(scan, angle_deg=-scan.angle_deg, offset_mm=sign * scan.offset_mm)
        pose = find_pose(image, trial.model.part)
        angle_deg, offset_mm = in_drawing_frame(pose, -rays.angle_deg, sign * rays.offset_mm)
        moved = replace(rays, angle_deg=angle_deg, offset_mm=offset_mm)
        rival = replace(trial, readings=moved, model=start or trial.model)
        convention = _reversed_angles(scan) if backwards else _MIRRORED
        yield rival.fitted(convention, search=start is None)
