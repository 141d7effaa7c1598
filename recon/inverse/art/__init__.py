"""Images pixel by pixel: ART along refracted or straight rays, and backprojection."""

from ._baselines import algebraic, filtered_backprojection
from ._detail import Evidence, Prior, scattered_order, solve_detail
from ._evidence import coverage, coverage_of, followed, residual_evidence, straight_evidence
from ._paper import PAPER_SCHEDULE, ArtStage, Pixels, modified_art

__all__ = [
    "PAPER_SCHEDULE",
    "ArtStage",
    "Evidence",
    "Pixels",
    "Prior",
    "algebraic",
    "coverage",
    "coverage_of",
    "filtered_backprojection",
    "followed",
    "modified_art",
    "residual_evidence",
    "scattered_order",
    "solve_detail",
    "straight_evidence",
]
