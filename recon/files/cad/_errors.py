"""Refusing a drawing: in our own words, and with what it takes to show the place."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._common import Floats, InputError, Point
from ...geometry import Edges
from ..formats import reading

_ARC_STEP_RAD = np.radians(4)
_FAR_AWAY = 10
"""A line this many times further from the fault than most is left out of the view."""


class OutlineError(InputError):
    """An outline with a gap or a crossing. Lengths are in the file's own unit."""

    def __init__(self, message: str, *places: complex) -> None:
        super().__init__(message)
        self.marks: tuple[Point, ...] = tuple((float(at.real), float(at.imag)) for at in places)
        """The two ends of a gap, or the one point of a crossing."""
        self.lines: Floats = np.zeros((0, 4))
        """The curves as the file has them, as rows of x0, y0, x1, y1."""

    def reword(self, before: str = "", after: str = "") -> None:
        self.args = (f"{before}{self}{after}",)

    @property
    def box(self) -> tuple[float, float, float, float]:
        """x_min, y_min, x_max, y_max of a view of the drawing around the fault."""
        points = np.vstack([self.marks, self.lines.reshape(-1, 2)])
        away = np.hypot(*(points - points[0]).T)
        points = points[away <= _FAR_AWAY * np.quantile(away, 0.7, method="lower")]
        margin = 0.1 * np.ptp(points, axis=0).max() or 1.0
        (x_min, y_min), (x_max, y_max) = points.min(0) - margin, points.max(0) + margin
        return float(x_min), float(y_min), float(x_max), float(y_max)


class OpenOutlineError(OutlineError):
    pass


@contextmanager
def showing(edges: Edges) -> Iterator[None]:
    """Give an `OutlineError` the curves in which its fault lies."""
    try:
        yield
    except OutlineError as error:
        counts = np.ceil(np.abs(edges.turn_rad) / _ARC_STEP_RAD).clip(1).astype(np.int64)
        pieces = edges.divided(counts)
        error.lines = np.stack(
            [pieces.start.real, pieces.start.imag, pieces.end.real, pieces.end.imag], 1
        )
        raise


@contextmanager
def reading_drawing(source: str, kind: str) -> Iterator[None]:
    """Put the file's name before any error, and keep a library's own words from the user."""
    with reading(source, kind):
        try:
            yield
        except OutlineError as error:
            error.reword(f"{source}: ")
            raise
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"not a readable {kind} file: it is damaged; save it again from its program"
            ) from error
