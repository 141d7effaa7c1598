import csv
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from tifffile import TiffFile

from tests.recon.files.results.samples import NAME, RESULT
from thztomo.recon import InputError
from thztomo.recon.files.results import write_images_csv, write_regions_csv, write_tiff

X_RESOLUTION, RESOLUTION_UNIT, CENTIMETRE = 282, 296, 3


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_tiff_holds_floats_upright_with_the_pixel_size(tmp_path):
    assert write_tiff(tmp_path / "n.tif", [RESULT]) == []
    with Image.open(tmp_path / "n.tif") as image:
        assert (image.tag_v2[X_RESOLUTION], image.tag_v2[RESOLUTION_UNIT]) == (20, CENTIMETRE)
        expected = np.where(RESULT.coverage > 0, RESULT.n, np.nan)[::-1]
        np.testing.assert_array_equal(np.asarray(image), expected, strict=True)


def test_tiff_states_only_the_spacings_that_are_known(tmp_path):
    def imagej(*slices):
        notes = write_tiff(tmp_path / "a.tif", slices, image="alpha")
        with TiffFile(tmp_path / "a.tif") as tiff:
            return tiff.imagej_metadata, notes

    stack = [replace(RESULT, height_mm=height) for height in (0.0, 5.0, 10.0, 11.0)]
    assert imagej(*stack[:3])[0].items() >= {"spacing": 0.5, "unit": "cm", "slices": 3}.items()
    metadata, notes = imagej(*stack)
    assert "spacing" not in metadata and "not evenly spaced" in notes[0]
    metadata, notes = imagej(replace(RESULT, scale_known=False))
    assert "unit" not in metadata and "no pixel size" in notes[0]
    with pytest.raises(InputError, match="no image 'beta', only n, alpha"):
        write_tiff(tmp_path / "a.tif", stack, image="beta")


def test_csv_has_a_line_for_each_pixel_and_no_value_where_nothing_was_measured(tmp_path):
    write_images_csv(tmp_path / "a.csv", [RESULT])
    first, second, *others = rows(tmp_path / "a.csv")
    assert (first["n"], first["coverage"], len(others)) == ("", "0", 10)
    expected = {"x_mm": "-0.25", "y_mm": "-0.5", "n": "1.0625", "alpha_per_cm": "0.015625"}
    assert second.items() >= expected.items()


def test_a_region_name_stays_text_in_a_spreadsheet(tmp_path):
    write_regions_csv(tmp_path / "a.csv", [RESULT])
    expected = {"name": f"'{NAME}", "n": "1.52", "alpha_per_cm": "", "materials": "PE"}
    assert rows(tmp_path / "a.csv")[0].items() >= expected.items()


@pytest.mark.parametrize(("name", "start"), [("lid", b"name,"), ("Gehäuse", b"\xef\xbb\xbfname,")])
def test_names_beyond_ascii_are_marked_as_utf8_for_spreadsheets(tmp_path, name, start):
    region = replace(RESULT.regions[0], name=name)
    write_regions_csv(tmp_path / "a.csv", [replace(RESULT, regions=(region,))])
    assert (tmp_path / "a.csv").read_bytes().startswith(start)
    assert rows(tmp_path / "a.csv")[0]["name"] == name
