"""Outlines and materials that were found without a drawing, held against the truth."""

import numpy as np
import shapely

CORNER_MM = 1.5
"""So near to a sharp corner nothing is compared, since a beam does not resolve its rounding."""


def outline_error_mm(result, truth):
    """The farthest that a true wall lies from those reported, or a reported one from the true."""
    true = [shapely.LinearRing(region.outline.polyline()) for region in truth.regions]
    told = [shapely.LinearRing(outline.points_mm) for outline in result.outlines]
    corners = np.concatenate([_corners(region.outline.edges) for region in truth.regions])

    def farthest_mm(rings, others):
        points = shapely.get_coordinates(shapely.segmentize(rings, 0.2))
        apart_mm = shapely.distance(shapely.points(points), shapely.MultiLineString(others))
        is_clear = (np.abs((points @ [1, 1j])[:, None] - corners) > CORNER_MM).all(1)
        return apart_mm[is_clear | (apart_mm > 1)].max()

    return max(farthest_mm(true, told), farthest_mm(told, true))


def _corners(edges):
    is_kink = np.abs(np.angle(edges.tangent(0.0) / np.roll(edges.tangent(1.0), 1))) > 0.1
    return np.append(edges.start[is_kink], edges.point(0.5)[np.abs(edges.curvature_per_mm) > 0.9])


def n_error(result, truth):
    """Of the image's median in each true region, the largest."""
    labels = truth.labels(result.x_mm, result.y_mm[:, None])
    return max(
        abs(np.median(result.n[labels == label]) - (region.n or 1))
        for label, region in enumerate(truth.regions, 1)
    )
