"""Finding defects in what the wave model leaves unexplained."""

from ._classifier import DefectClassifier
from ._found import SearchResult
from ._imaging import misfit_image
from ._search import search
from ._sensitivity import Sensitivity, sensitivity_of

__all__ = [
    "DefectClassifier",
    "SearchResult",
    "Sensitivity",
    "misfit_image",
    "search",
    "sensitivity_of",
]
