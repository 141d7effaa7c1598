import numpy as np


def kinks_deg(region):
    """How sharply the outline turns at each of its corners."""
    edges = region.outline.edges
    turns = np.abs(np.angle(edges.tangent(0.0) / np.roll(edges.tangent(1.0), 1), deg=True))
    return sorted(turns[turns > 0.05].round(1).tolist())


def points_and_tangents(region):
    edges = region.outline.edges
    edges = edges.divided(np.full(len(edges), 5))
    return edges.point(0.5), edges.tangent(0.5)


def layout(part):
    """The name, the material and the enclosed area of each region."""
    return [(r.name, r.material, round(r.outline.area_mm2, 1)) for r in part.regions]
