"""Trials of other scales for d and tau. Each is held against what the other channel says."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._common import LIGHT_SPEED_MM_GHZ
from ..forward.rays import ray_model
from ..measurement import DELAY, LOSS, Scan
from ._conventions_signs import Convention
from ._conventions_trials import SURE_SIGMAS, SUSPECT_SIGMAS, Trial, is_clearly_better, significance

PLASTIC_N = 1.38, 1.75
"""A part that is mostly outside this range may have its d in another scale."""
LEAST_SCALED_N = 1.08
MM_PER_PS = LIGHT_SPEED_MM_GHZ / 1e3
ODD_SURFACE_SHARE = 0.77
"""Of the surfaces' loss. An amplitude shows half; the reference scans show 0.8 to 1.3."""
ODD_WAIST = 0.2
"""The logarithm of the fitted waist over the stated one."""
LEAST_LEAD = 0.5
"""Tuned on the reference scans, where the right scale leads by 0.65 or more."""
FOAM_LEAD = 0.8
"""For a d that would be too short. A small rod of foam can lead by 0.6 for no such reason."""


def rescaled_delays(scan: Scan, trial: Trial, few: Trial) -> Iterator[Trial]:
    delays, excess = few.readings.values[:, DELAY], few.solid_values(DELAY) - 1
    # A bore that is not drawn as air must not count as material.
    length_mm = few.slopes[DELAY] @ (excess > 0.2 * excess.max())
    through = np.isfinite(delays) & (length_mm > few.readings.pitch_mm)
    through &= few.prediction.solid_mm > 0
    if trial.scale[DELAY] != 1 or not through.any():
        return
    mean_n = 1 + float(np.median(delays[through] / length_mm[through]))
    if (few.fits and PLASTIC_N[0] < mean_n < PLASTIC_N[1]) or mean_n < LEAST_SCALED_N:
        return
    unit = (scan.metadata.get("reading") or {}).get("units", {}).get("d", "mm")
    factors = {
        0.5: Convention("d is doubled, as on a path there and back", "--d-factor 0.5"),
        2.0: Convention("d is halved, as the travel of a delay line is", "--d-factor 2"),
    }
    if unit == "mm":
        factors[MM_PER_PS] = Convention("d is in ps and not in mm", "--override-units d=ps")
    elif unit == "ps":
        factors[1 / MM_PER_PS] = Convention("d is in mm and not in ps", "--override-units d=mm")
    for factor, convention in factors.items():
        if 1.2 < 1 + (mean_n - 1) * factor < 2.0:
            rival = trial.rescaled(delay=factor).fitted(convention, search=False)
            if is_clearly_better(rival, trial, FOAM_LEAD if factor > 1 else LEAST_LEAD):
                yield rival


def other_losses(scan: Scan, trial: Trial, few: Trial) -> Iterator[Trial]:
    if trial.scale[LOSS] != 1:
        return
    share, spread = few.surface_share
    # A beam's fit takes up part of the difference in its waist.
    is_odd = not few.fits or abs(np.log(few.waist_factor)) > ODD_WAIST
    if not (np.isfinite(spread) and (is_odd or share < ODD_SURFACE_SHARE)):
        return
    amplitude = Convention(
        "tau is an amplitude and not a power, since the surfaces lose only half of what they "
        "should; alpha is then about twice as large",
        "--scan-units tau=amplitude",
    )
    rival = trial.rescaled(loss=2).fitted(amplitude, search=False)
    # Noise may hide the gain of each ray, but not the losses of all surfaces together.
    (share, spread), whole = trial.surface_share, rival.surface_share[0]
    is_half = share + SURE_SIGMAS * spread < ODD_SURFACE_SHARE < whole < 2 - ODD_SURFACE_SHARE
    is_better = significance(trial.costs, rival.costs) > SUSPECT_SIGMAS
    if (is_half and is_better) or is_clearly_better(rival, trial, LEAST_LEAD):
        yield rival
        if scan.polarization is None and scan.measured_beam is None:
            yield from _parallel_field(trial)


def _parallel_field(trial: Trial) -> Iterator[Trial]:
    """Such a field also loses less at the surfaces, and must not be taken for an amplitude."""
    model = ray_model(trial.model.part, replace(trial.model.beam, polarization="parallel"))
    parallel = Convention("the field lay parallel to the slice", "--polarization parallel")
    rival = replace(trial, model=model.at(trial.model.estimate)).fitted(parallel, search=False)
    if is_clearly_better(rival, trial, LEAST_LEAD):
        yield rival
