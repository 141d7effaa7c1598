"""The part as it was made: walls, diameters and the departure from the drawing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from .._common import Complexes, Floats, Mask
from ..geometry import Part
from ..inverse import Reconstruction
from ._circles import circle_of
from ._surfaces import Surfaces, expanded
from ._walls import Wall, wall_of

DimensionName: TypeAlias = Literal[
    "least_wall_mm",
    "mean_wall_mm",
    "greatest_wall_mm",
    "profile_mm",
    "diameter_mm",
    "ovality_mm",
    "eccentricity_mm",
]

RING_SHARE = 0.7
"""A region is a ring if the wall reaches one other outline from this much of each of the two."""


@dataclass(frozen=True, kw_only=True)
class Dimension:
    """`profile_mm` is the largest departure from the drawing, positive where there is more."""

    region: str
    quantity: DimensionName
    value_mm: float
    uncertainty_mm: float
    drawn_mm: float | None = None
    x_mm: float | None = None
    y_mm: float | None = None
    """Where an extreme lies, or the centre of a circle."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """For each point of one measured outline."""

    name: str
    point: Complexes
    visible: Mask
    """False where a later region is painted over it."""
    deviation_mm: Floats
    """With any dent."""
    wall_mm: Floats
    """Of the material behind the point; NaN where no face lies opposite."""
    wall_uncertainty_mm: Floats


@dataclass(frozen=True)
class Survey:
    dimensions: tuple[Dimension, ...] = ()
    profiles: tuple[Profile, ...] = ()
    """One for each of the result's outlines."""


_surveys: WeakKeyDictionary[Reconstruction, Survey] = WeakKeyDictionary()


def survey(result: Reconstruction) -> Survey:
    """Empty unless outlines were measured, of a drawing that fits."""
    if not (result.part and result.outlines and result.fits_drawing):
        return Survey()
    if result not in _surveys:
        deviations = result.inspection.deviations if result.inspection else ()
        made = _Gauge(result.part, Surfaces.measured(result.part, result.outlines, deviations))
        _surveys[result] = Survey(
            _against_drawing(made, result.part_was_found),
            tuple(made.profile(outline.name) for outline in result.outlines),
        )
    return _surveys[result]


def _against_drawing(made: "_Gauge", was_found: bool) -> tuple[Dimension, ...]:
    drawn = _Gauge(made.part, Surfaces.drawn(made.part))
    round_labels = [label for label in made.labels if drawn.is_round(label)]
    found = made.dimensions(round_labels)
    if was_found:
        return tuple(each for each in found if each.quantity != "profile_mm")
    sizes = {(each.region, each.quantity): each.value_mm for each in drawn.dimensions(round_labels)}
    drawn_mm = {key: round(value, 2) for key, value in sizes.items()}
    return tuple(
        replace(each, drawn_mm=drawn_mm.get((each.region, each.quantity))) for each in found
    )


class _Gauge:
    """Measures one set of surfaces, be they the part's or its drawing's."""

    def __init__(self, part: Part, surfaces: Surfaces) -> None:
        self.part, self._surfaces = part, surfaces
        self.labels: list[int] = np.unique(surfaces.outline).tolist()
        self._circles = {label: circle_of(surfaces, label) for label in self.labels}

    def is_round(self, label: int) -> bool:
        return bool((circle := self._circles[label]) and circle.is_round)

    def dimensions(self, round_labels: list[int]) -> Iterator[Dimension]:
        for label in self.labels:
            if label in self._walls:
                yield from self._of_wall(label, self._walls[label])
            if label in round_labels:
                yield from self._of_circle(label, round_labels)
            if self._is_whole(label):
                yield self._largest_departure(label)

    def profile(self, name: str) -> Profile:
        surfaces = self._surfaces
        own = surfaces.outline == 1 + [region.name for region in self.part.regions].index(name)
        behind = np.where(self.part.solid_labels[surfaces.inner], surfaces.inner, surfaces.outer)
        wall_mm = np.full((2, len(own)), np.nan)
        for label, wall in self._walls.items():
            kept = behind[wall.start] == label
            wall_mm[:, wall.start[kept]] = (
                wall.thickness_mm[kept],
                expanded(wall.error_modes_mm[kept]),
            )
        return Profile(
            name=name,
            point=surfaces.point[own],
            visible=self._is_face[own],
            deviation_mm=(surfaces.deviation_mm + surfaces.dent_mm)[own],
            wall_mm=wall_mm[0, own],
            wall_uncertainty_mm=wall_mm[1, own],
        )

    @cached_property
    def _is_face(self) -> Mask:
        solid, inner, outer = self.part.solid_labels, self._surfaces.inner, self._surfaces.outer
        return np.asarray((inner != outer) & (solid[inner] | solid[outer]))

    def _is_whole(self, label: int) -> bool:
        """Whether the region has faces, and all were measured: each is the later region's."""
        solid, left, right = (
            self.part.solid_labels,
            self.part.interfaces.left,
            self.part.interfaces.right,
        )
        own = ((left == label) | (right == label)) & (solid[left] | solid[right])
        has_faces = (self._surfaces.sense(label) * self._is_face).any()
        return bool(has_faces and np.isin(np.maximum(left, right)[own], self.labels).all())

    @cached_property
    def _walls(self) -> dict[int, Wall]:
        whole = (
            each for each in self.labels if self.part.solid_labels[each] and self._is_whole(each)
        )
        walls = {label: wall_of(self._surfaces, label) for label in whole}
        return {label: wall for label, wall in walls.items() if len(wall.start)}

    def _of_wall(self, label: int, wall: Wall) -> Iterator[Dimension]:
        thickness_mm, spread_mm = wall.thickness_mm, expanded(wall.error_modes_mm)
        yield self._extreme(
            label, "least_wall_mm", -thickness_mm, thickness_mm, spread_mm, wall.middle
        )
        outline = self._surfaces.outline
        faces, across = (
            outline[self._surfaces.sense(label) != 0],
            outline[wall.start] != outline[wall.end],
        )
        sides, counts = np.unique(faces, return_counts=True)
        reached = (outline[wall.start[across], None] == sides).sum(0)
        if len(sides) == 2 and (reached >= RING_SHARE * counts).all():
            mean_mm = np.column_stack([thickness_mm, wall.error_modes_mm])[across]
            yield self._dimension(
                label, "mean_wall_mm", mean_mm[outline[wall.start[across]] == sides[0]].mean(0)
            )
            rank = np.where(across, thickness_mm, -np.inf)
            yield self._extreme(
                label, "greatest_wall_mm", rank, thickness_mm, spread_mm, wall.middle
            )

    def _of_circle(self, label: int, round_labels: list[int]) -> Iterator[Dimension]:
        if (circle := self._circles[label]) is None:
            return
        yield self._dimension(label, "diameter_mm", circle.diameter_mm, circle.center_mm[0])
        yield self._dimension(label, "ovality_mm", circle.ovality_mm)
        around = np.unique(self._surfaces.outer[self._surfaces.outline == label]).tolist()
        if len(around) == 1 and around[0] in round_labels and (host := self._circles[around[0]]):
            shift = circle.center_mm - host.center_mm
            # A small shift has no sure direction, so the worst one counts.
            variance = np.sum(np.abs(shift[1:]) ** 2) + abs(np.sum(shift[1:] ** 2))
            size_mm = np.array([abs(shift[0]), np.sqrt(variance / 2)])
            yield self._dimension(label, "eccentricity_mm", size_mm)

    def _largest_departure(self, label: int) -> Dimension:
        surfaces, sense = self._surfaces, self._surfaces.sense(label) * self._is_face
        own = np.flatnonzero(sense)
        more_mm = (sense * (surfaces.deviation_mm + surfaces.dent_mm))[own]
        spread_mm = expanded(surfaces.error_modes_mm[own])
        return self._extreme(
            label, "profile_mm", np.abs(more_mm), more_mm, spread_mm, surfaces.point[own]
        )

    def _extreme(
        self,
        label: int,
        name: DimensionName,
        rank: Floats,
        size_mm: Floats,
        spread_mm: Floats,
        at: Complexes,
    ) -> Dimension:
        """The size of highest rank. Its uncertainty reaches as far as that of any point."""
        worst = rank.argmax()
        reach_mm = np.max(rank + spread_mm) - rank[worst]
        return self._dimension(label, name, np.array([size_mm[worst], reach_mm / 2]), at[worst])

    def _dimension(
        self, label: int, name: DimensionName, size_mm: Floats, at: complex | None = None
    ) -> Dimension:
        """`size_mm` holds the value, then its modes of error."""
        return Dimension(
            region=self.part.regions[label - 1].name,
            quantity=name,
            value_mm=float(size_mm[0]),
            uncertainty_mm=float(expanded(size_mm[1:])),
            x_mm=None if at is None else float(at.real),
            y_mm=None if at is None else float(at.imag),
        )
