"""First sketches, from the hull and the rough image: solid, carved where n is low, or hollow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

from ._forms import FreeCurve
from ._shadows import RoughImage
from ._sketch import Loop, Sketch, pieces_of, points_round, sketch_of

USUAL_ALPHA_PER_CM = 0.15
LOW_SHARES = (0.45, 0.7)
"""Of the material's n - 1: an image below these is taken for air."""
SHELL_N = (1.5, 1.7, 1.38)
SHELL_BELOW_N = 1.37
"""No solid plastic has a lower n, so a part that seems to is tried as hollow first."""
LEAST_CARVED_N, LARGEST_N = 1.3, 3.0
SAME_SHARE = 0.02
RIM_MM = 2.2
LEAST_POCKET_MM2 = 6.0
START_WAVE_MM = 7.0


def first_sketches(hull: shapely.Polygon, image: RoughImage) -> list[Sketch]:
    sketches: list[Sketch] = []
    solids: list[shapely.Geometry] = []
    for solid, n in _solids(hull, image):
        if any((solid ^ other).area < SAME_SHARE * solid.area for other in solids):
            continue
        solids.append(solid)
        n = min(n, LARGEST_N)
        loops = [
            Loop(FreeCurve.through(points_round(ring), START_WAVE_MM), *filling)
            for piece in pieces_of(solid)
            for ring, filling in [
                (piece.exterior, (n, USUAL_ALPHA_PER_CM)),
                *((ring, (1.0, 0.0)) for ring in piece.interiors),
            ]
        ]
        sketches.append(sketch_of(loops))
    return [sketch for sketch in sketches if sketch.loops]


def _solids(hull: shapely.Polygon, image: RoughImage) -> Iterator[tuple[shapely.Geometry, float]]:
    """Each with its n, the likeliest first."""
    typical = np.percentile(image.n[image.inside] - 1, 70)
    carved = [_carved(hull, image, 1 + share * typical) for share in LOW_SHARES]
    for outer in (shapely.Polygon(piece.exterior) for piece in pieces_of(carved[0])[:1]):
        for n in SHELL_N if image.n_of(outer) < SHELL_BELOW_N else ():
            walls = (outer - outer.buffer(-mm) for mm in np.arange(0.7, 15, 0.2))
            wall = next((each for each in walls if image.n_of(each) < n), outer)
            yield wall, image.n_of(wall)
    # The image is poorest at the rim, and may show a hole near it as a slot.
    closed = carved[0] | (hull - hull.buffer(-RIM_MM))
    mouth_mm = (hull.buffer(-RIM_MM / 2).boundary - carved[0]).length
    is_narrow = 0 < mouth_mm < 1.2 * np.sqrt((hull - closed).area)
    for solid in (carved[0], *[closed] * bool(is_narrow), carved[1], hull):
        n = image.n_of(solid)
        if n < LARGEST_N and (solid is hull or n > LEAST_CARVED_N):
            yield solid, max(n, 1.1)


def _carved(hull: shapely.Polygon, image: RoughImage, level: float) -> shapely.Geometry:
    nearest = ndimage.distance_transform_edt(~image.inside, return_indices=True)[1]
    points, n = image.points, image.n[tuple(nearest)]
    filled: Any = contour_generator(points.real, points.imag, n).filled(-1, level)
    pockets = [
        shapely.Polygon(outer, inner).buffer(0) & hull
        for own, at in zip(*filled, strict=True)
        for outer, *inner in [np.split(own, at[1:-1])]
    ]
    solid = hull - shapely.union_all([each for each in pockets if each.area > LEAST_POCKET_MM2])
    return solid.buffer(-0.7).buffer(0.7)
