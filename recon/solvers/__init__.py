"""From readings to region values and pixels."""

from ._baselines import algebraic, filtered_backprojection
from ._detail import Evidence, Prior, scattered_order, solve_detail
from ._evidence import coverage, coverage_of, followed, residual_evidence, straight_evidence
from ._model import Estimate, Model, Optics, Prediction
from ._paper import PAPER_SCHEDULE, Pixels, Stage, modified_art
from ._readings import DELAY, LOSS, Readings, prepare
from ._regions import RegionFit, fit_regions, informative, is_beyond_doubt, starts
from ._residuals import Residuals
from ._step import Step
from ._stream import ReadingStream
from ._uncertainty import Uncertainty, uncertainty_of

__all__ = [
    "DELAY",
    "LOSS",
    "PAPER_SCHEDULE",
    "Estimate",
    "Evidence",
    "Model",
    "Optics",
    "Pixels",
    "Prediction",
    "Prior",
    "ReadingStream",
    "Readings",
    "RegionFit",
    "Residuals",
    "Stage",
    "Step",
    "Uncertainty",
    "algebraic",
    "coverage",
    "coverage_of",
    "filtered_backprojection",
    "fit_regions",
    "followed",
    "informative",
    "is_beyond_doubt",
    "modified_art",
    "prepare",
    "residual_evidence",
    "scattered_order",
    "solve_detail",
    "starts",
    "straight_evidence",
    "uncertainty_of",
]
