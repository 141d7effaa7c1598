"""One n and alpha for each drawn region, from rays."""

from ._as_made import AsMade, fit_dimensions
from ._fit import RegionFit, fit_regions, informative, is_beyond_doubt, starts
from ._mismatch import beam_mismatch, with_unknown_beam
from ._residuals import Residuals
from ._step import Step
from ._uncertainty import dimension_allowance, uncertainty_of

__all__ = [
    "AsMade",
    "RegionFit",
    "Residuals",
    "Step",
    "beam_mismatch",
    "dimension_allowance",
    "fit_dimensions",
    "fit_regions",
    "informative",
    "is_beyond_doubt",
    "starts",
    "uncertainty_of",
    "with_unknown_beam",
]
