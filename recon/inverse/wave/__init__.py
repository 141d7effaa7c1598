"""The fit of the wave model to a scan's sweeps."""

from ._channels import Channel
from ._deviations import Placement, deviation, outline_findings
from ._fit import (
    FINE_AXIAL_COUNT,
    STEPS,
    TOLERANCE,
    TRUSTED_SHARE,
    FitState,
    Tick,
    fit,
    fit_in_full,
    proposals,
)
from ._flaws import Cut, Flaw
from ._gaps import TAPER_MM, Crack, Dent, Joint, Stretch
from ._gauge import gauge_pose, gauge_start
from ._glitches import without_glitches, without_ringing
from ._grid import SolidGrid
from ._inclusions import METAL, Inclusion
from ._misfit import Misfit
from ._model import ALIKE_N, N_RANGE, PartModel
from ._patches import Patches, finest_detail_mm, with_patches
from ._predictors import Anchor, Corrected, Solved
from ._readings import FrequencyReadings, chosen_frequencies, readings_at, sweeps_of
from ._ripples import Ripples
from ._start import ASTRAY_SHARE, readings_of, rough_fit

__all__ = [
    "ALIKE_N",
    "ASTRAY_SHARE",
    "FINE_AXIAL_COUNT",
    "METAL",
    "N_RANGE",
    "STEPS",
    "TAPER_MM",
    "TOLERANCE",
    "TRUSTED_SHARE",
    "Anchor",
    "Channel",
    "Corrected",
    "Crack",
    "Cut",
    "Dent",
    "FitState",
    "Flaw",
    "FrequencyReadings",
    "Inclusion",
    "Joint",
    "Misfit",
    "PartModel",
    "Patches",
    "Placement",
    "Ripples",
    "SolidGrid",
    "Solved",
    "Stretch",
    "Tick",
    "chosen_frequencies",
    "deviation",
    "finest_detail_mm",
    "fit",
    "fit_in_full",
    "gauge_pose",
    "gauge_start",
    "outline_findings",
    "proposals",
    "readings_at",
    "readings_of",
    "rough_fit",
    "sweeps_of",
    "with_patches",
    "without_glitches",
    "without_ringing",
]
