import numpy as np
import pytest

from tests.recon.made_up import BLOCK, BODY, ECCENTRIC, TUBE, box, made_up, measured
from thztomo.daemon.cli.files._export import export_command
from thztomo.recon import InputError, read_part, write_file
from thztomo.recon.files.results import write_volume
from thztomo.recon.geometry import Outline, Part, Region, ellipse

GLUED = Part(
    (
        Region("left", box(-12, -8, 0, 8), n=1.5),
        Region("right <b>", box(0, -10, 12, 10), "PA", least_wall_mm=2),
        Region("holes", box(-12, -2, -7, 4), n=1.6),
        Region("groove", Outline.circle((40, 0), 30), "air"),
    )
)
CASES = {
    "tube": (TUBE, ECCENTRIC),
    "oval": (TUBE, (ellipse((0, 0), (20.3, 19.8), 25), ECCENTRIC[1])),
    "insert": (BLOCK, (BODY.moved(turn_deg=0.2), box(-20.3, -4, 0, 10.1))),
    "glued": (GLUED, [region.outline.moved((0.1, 0), 0.3) for region in GLUED.regions]),
}


@pytest.mark.parametrize("suffix", [".toml", ".dxf"])
@pytest.mark.parametrize("case", CASES)
def test_the_measured_outline_reads_back_as_the_part_that_was_made(tmp_path, case, suffix):
    drawing, outlines = CASES[case]
    made = Part(
        tuple(Region(r.name, o, r.material) for r, o in zip(drawing.regions, outlines, strict=True))
    )
    result = measured(drawing, *outlines)
    for outline in result.outlines:
        outline.points_mm[:] += np.random.default_rng(0).normal(0, 2e-4, outline.points_mm.shape)
    write_file(tmp_path / "a.h5", reconstruction=result)
    export_command(tmp_path / "a.h5", tmp_path / f"a{suffix}")
    found = read_part(tmp_path / f"a{suffix}")

    for one, other in ((found, made), (made, found)):
        points = one.solid_edges.point(0.37)
        assert other.solid_edges.distance_mm(points[:, None]).min(1).max() < 0.005
    length_mm = made.solid_edges.length_mm.sum()
    assert found.solid_edges.length_mm.sum() == pytest.approx(length_mm, abs=0.05)
    assert len(found.solid_edges) < 40
    axis = np.linspace(-30, 30, 41) + 0.27
    labels = [part.labels(axis, axis[:, None]) for part in (found, made)]
    solid = [part.solid_labels[own] for part, own in zip((found, made), labels, strict=True)]
    assert (solid[0] == solid[1]).all()
    assert len(set(zip(*(own[solid[0]] for own in labels), strict=True))) == made.solid_labels.sum()
    assert found.solid_labels.sum() == made.solid_labels.sum()
    if suffix == ".toml":
        kept = [
            [(r.name, r.material, r.n, r.least_wall_mm) for r in p.regions]
            for p in (found, drawing)
        ]
        assert kept[0] == kept[1]


def test_a_volume_needs_a_height_and_an_unmeasured_outline_is_refused(tmp_path):
    slices = [made_up(TUBE, height_mm=0.0), measured(TUBE, *ECCENTRIC, height_mm=4.0)]
    write_volume(path := tmp_path / "v.h5", slices)
    for height, message in (
        (None, "2 slices; choose"),
        (3, "heights are: 0, 4"),
        (0, "no outline"),
    ):
        with pytest.raises(InputError, match=rf"v\.h5: .*{message}"):
            export_command(path, tmp_path / "a.toml", height=height)
    export_command(path, tmp_path / "a.toml", height=4)
    assert read_part(tmp_path / "a.toml").bounds_mm == pytest.approx([-20.1, -20.1, 20.1, 20.1])
    export_command(path, tmp_path / "a.csv", what="dimensions")
    row = (tmp_path / "a.csv").read_text().splitlines()[1].split(",")
    assert (*row[:2], float(row[2])) == ("wall", "least_wall_mm", pytest.approx(3.8, abs=0.003))
