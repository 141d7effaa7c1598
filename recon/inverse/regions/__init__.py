"""One n and alpha for each drawn region, from rays."""

from ._fit import RegionFit, fit_regions, informative, is_beyond_doubt, starts
from ._residuals import Residuals
from ._step import Step
from ._uncertainty import Uncertainty, uncertainty_of

__all__ = [
    "RegionFit",
    "Residuals",
    "Step",
    "Uncertainty",
    "fit_regions",
    "informative",
    "is_beyond_doubt",
    "starts",
    "uncertainty_of",
]
