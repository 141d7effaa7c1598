"""Finding defects in what the wave model leaves unexplained."""

from ._classifier import Sorter
from ._imaging import Grid
from ._search import STEPS, TOLERANCE, Findings, search

__all__ = ["STEPS", "TOLERANCE", "Findings", "Grid", "Sorter", "search"]
