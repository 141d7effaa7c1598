import numpy as np
import pytest
import shapely

from testbed.reference import reference_part
from thztomo.recon.forward.helmholtz import find_chains
from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inverse import Unknowns
from thztomo.recon.inverse.shape import Shape, measured_outlines

NOTCHED = Part(
    (
        Region("bar", Outline.polygon([(-10, -6), (-10, 6), (10, 6), (10, -6)])),
        Region("groove", Outline.circle((0, 7), 4), "air"),
        Region("nothing", Outline.circle((30, 0), 2), "air"),
    )
)


def shape_of(part):
    unknowns = Unknowns()
    return Shape(find_chains(part), unknowns), unknowns


@pytest.mark.parametrize("part", [reference_part("glued.part"), NOTCHED])
@pytest.mark.parametrize("seed", range(2))
def test_outlines_run_along_the_moved_walls_in_short_steps(part, seed):
    shape, unknowns = shape_of(part)
    values = np.random.default_rng(seed).normal(unknowns.expected, unknowns.spread.clip(max=0.3))
    values = values.clip(unknowns.lowest)
    outlines = measured_outlines(part, shape, values, np.eye(len(values)))
    assert [each.name for each in outlines] == [r.name for r in part.regions if r.name != "nothing"]
    rings = [shapely.LinearRing(each.points_mm) for each in outlines]
    assert all(ring.is_ccw for ring in rings)
    assert max(np.hypot(*np.diff(ring.coords, axis=0).T).max() for ring in rings) <= 0.5
    walls = np.concatenate([curve.point(curve.samples())[::5] for curve in shape.curves(values)])
    apart_mm = shapely.distance(shapely.points(walls.real, walls.imag), shapely.union_all(rings))
    # Steps of 0.4 mm cut across a tightly rounded corner.
    assert np.quantile(apart_mm, 0.8) < 0.01
    assert apart_mm.max() < 0.2


def test_a_wider_bore_deviates_outwards_and_has_its_uncertainty():
    part = reference_part("pipe.part")
    shape, unknowns = shape_of(part)
    bore = min(shape.walls, key=lambda wall: wall.chain.length_mm)
    # The material lies to the left of a wall, and the wall's first mode adds to it evenly.
    mode = np.eye(len(unknowns))[bore.places[0]]
    outer, inner = measured_outlines(part, shape, -0.3 * mode, 0.05 * mode[:, None])
    np.testing.assert_allclose([inner.deviation_mm, 3 * inner.uncertainty_mm], 0.3, atol=1e-4)
    np.testing.assert_allclose([outer.deviation_mm, outer.uncertainty_mm], 0, atol=1e-6)
