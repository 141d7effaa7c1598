"""Finding defects in what the wave model leaves unexplained."""

from ._classifier import DefectClassifier
from ._imaging import misfit_image
from ._search import SearchResult, search
from ._sensitivity import GAP_LENGTH_MM, Sensitivity, sensitivity_of

__all__ = [
    "GAP_LENGTH_MM",
    "DefectClassifier",
    "SearchResult",
    "Sensitivity",
    "misfit_image",
    "search",
    "sensitivity_of",
]
