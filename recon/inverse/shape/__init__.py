"""The part as it was made: one description of how its walls depart from the drawing."""

from ._dimensions import Dimensions
from ._outlines import measured_outlines
from ._shape import Corner, Shape, Wall

__all__ = ["Corner", "Dimensions", "Shape", "Wall", "measured_outlines"]
