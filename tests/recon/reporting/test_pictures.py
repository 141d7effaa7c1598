import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from testbed.reference import reference_part
from tests.recon.made_up import BODY, ECCENTRIC, TUBE, made_up, measured, searched
from thztomo.recon import InputError
from thztomo.recon.geometry import Part, Region
from thztomo.recon.inspection import with_uncertainty
from thztomo.recon.inverse import Defect, Inspection, ShapeDeviation
from thztomo.recon.reporting import (
    departure_image,
    departure_scale,
    image_box,
    n_scale,
    save_part_picture,
    save_picture,
    within_outlines,
)


def share_of_color(path, color):
    wanted = np.array(list(bytes.fromhex(color))) / 255
    return (np.abs(imread(path)[..., :3] - wanted).max(-1) < 0.01).mean()


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (1.53123, 0.004, "1.531 ± 0.004"),
        (1.53123, 0.00401, "1.531 ± 0.005"),
        (1.53123, 0.003, "1.531 ± 0.003"),
        (1.53123, 0.0012, "1.5312 ± 0.0012"),
        (1.53123, 0.4, "1.5 ± 0.4"),
        (-0.0001, 0.05, "0.00 ± 0.05"),
        (1.5, 0.0, "1.500 ± 0.001"),
        (1.53123, None, "1.531"),
        (1.53123, float("inf"), "1.531 ± ?"),
        (None, 0.1, "\N{EN DASH}"),
        (float("nan"), None, "\N{EN DASH}"),
    ],
)
def test_digits_follow_the_uncertainty(value, uncertainty, text):
    assert with_uncertainty(value, uncertainty) == text


def test_plastics_get_most_of_the_colour_bar():
    scale = n_scale([made_up(reference_part("glued.truth"))])
    air, pp, pa = np.interp([1, 1.5, 1.74], scale.values, scale.places)
    assert air == 0
    assert pa - pp > 0.4
    assert pa < 1


def test_unmeasured_pixels_are_not_painted_and_defects_are_marked(tmp_path):
    whole = made_up()
    void = Defect(x_mm=17, y_mm=-6, score=9, size_mm=3)
    blind = replace(
        whole,
        coverage=whole.coverage * (whole.x_mm > 0),
        inspection=Inspection(method="wave", conclusive=True, defects=(void,)),
    )
    for name, result in (("whole", whole), ("blind", blind)):
        save_picture(result, tmp_path / f"{name}.png")
    hatch, ring = "eceef2", "d6173c"
    assert share_of_color(tmp_path / "whole.png", hatch) < 0.005
    assert share_of_color(tmp_path / "blind.png", hatch) > 0.1
    assert share_of_color(tmp_path / "whole.png", ring) == 0
    assert share_of_color(tmp_path / "blind.png", ring) > 0


def test_values_carry_their_uncertainty_and_the_largest_deviations_their_size_once(tmp_path):
    corners = [
        ShapeDeviation(region="body", x_mm=x, y_mm=y, deviation_mm=size)
        for x, y, size in [(-28, -21, -0.11), (32, -21, -0.22), (32, 19, -0.33), (-28, 19, 0.44)]
    ]
    inspection = Inspection(method="wave", conclusive=True, deviations=tuple(corners))
    save_picture(made_up(inspection=inspection), tmp_path / "a.svg")
    texts = re.findall(r"<!-- (.*) -->", (tmp_path / "a.svg").read_text())
    assert texts[texts.index("1.530") + 1] == "± 0.004"
    assert [texts.count(size) for size in ("-0.11", "-0.22", "-0.33", "+0.44")] == [0, 1, 1, 1]


def test_a_missing_channel_is_named_and_needs_no_drawing(tmp_path):
    result = made_up()
    save_picture(replace(result, part=None, regions=(), n=result.n * np.nan), tmp_path / "a.SVG")
    assert "Not measured: needs d" in (tmp_path / "a.SVG").read_text()


def test_names_stay_text(tmp_path):
    name = "_$\\bad{$ 部品\x1b"
    save_part_picture(Part((Region(name, BODY),)), tmp_path / "part.svg", title=name)
    assert (tmp_path / "part.svg").read_text().count("_$\\bad{$ 部品\\x1b") == 3


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.bmp: .*\.png"):
        save_picture(made_up(), tmp_path / "a.bmp")


def test_regions_end_on_their_outlines_and_not_on_the_nearest_pixel():
    result = measured(TUBE, *ECCENTRIC)
    image, (x_min, _, x_max, _) = within_outlines(result, result.n), image_box(result)
    axis = x_min + (np.arange(len(image)) + 0.5) * (x_max - x_min) / len(image)
    points = axis + 1j * axis[:, None]
    depth_mm = np.minimum(20.1 - abs(points), abs(points - 0.3 - 0.4j) - 15.8)
    assert len(image) >= 5 * len(result.n)
    assert np.mean(((image > 1.2) != (depth_mm > 0))[abs(depth_mm) < 0.5]) < 0.1


def test_a_weak_patch_fills_the_bar_and_a_sound_part_stays_flat():
    result = made_up(diagnostics={"wave_resolution_mm": 4})
    patch = np.hypot(result.x_mm - 15, result.y_mm[:, None]) < 5
    for step, least, most in ((0.015, 0.7, 1), (0.001, 0, 0.21)):
        departure = departure_image(replace(result, n=result.n + np.float32(step) * patch))
        assert least < np.nanmax(departure) / departure_scale(departure).values[-1] < most + 1e-3
    assert departure_image(made_up()) is None


def test_the_whole_picture_has_maps_outlines_and_lines_and_no_negative_alpha(tmp_path):
    crack = Defect(x_mm=18, y_mm=0, score=3, size_mm=3, kind="crack", width_mm=0.1, direction_deg=9)
    drawn = made_up()
    result = measured(
        drawn.part,
        *(region.outline.moved(scale=1.01) for region in drawn.part.regions),
        inspection=searched(crack, sphere_map_mm=drawn.n, gap_map_mm=drawn.n / 30).inspection,
        regions=(replace(drawn.regions[0], alpha_per_cm=-0.01), drawn.regions[1]),
        alpha_per_cm=np.where(drawn.x_mm > 25, np.float32(-0.3), drawn.alpha_per_cm),
        diagnostics={"wave_resolution_mm": 3.84},
    )
    save_picture(result, tmp_path / "a.svg")
    texts = re.findall(r"<!-- (.*) -->", (tmp_path / "a.svg").read_text())
    assert "-0.010" not in texts
    assert set(texts) >= {
        "&lt; 0.020",
        "\N{GREEK SMALL LETTER ALPHA} below 0: an artefact",
        "crack or open joint",
        "Void that would show (mm)",
        "Gap that would show (mm)",
        "\N{WHITE CIRCLE} least 8.080 ± 0.029",
        "Patches within a region are resolved to about 3.8 mm",
    }
