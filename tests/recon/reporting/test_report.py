import re
from dataclasses import replace
from html.parser import HTMLParser
from importlib.metadata import version

import ezdxf
import numpy as np
import pytest
import typer

from tests.recon.made_up import BLOCK, ECCENTRIC, TUBE, made_up, measured
from thztomo.daemon.cli._tables import print_reconstruction
from thztomo.daemon.cli.files._report import report_command
from thztomo.recon import InputError
from thztomo.recon.files.results import write_file, write_volume
from thztomo.recon.geometry import Part
from thztomo.recon.inspection import Criteria
from thztomo.recon.inverse import Defect, Inspection
from thztomo.recon.measurement import Scan
from thztomo.recon.reporting import report_html

MARKUP = '<script src="x">[red]&amp;\x1b[2J'
HOLED = Inspection(
    method="wave", conclusive=True, defects=(Defect(x_mm=17, y_mm=-6, score=9, size_mm=3),)
)


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)
        self.text = re.sub(r"\s+", " ", self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


def with_markup():
    part = Part((replace(BLOCK.regions[0], name=MARKUP, material=MARKUP), BLOCK.regions[1]))
    return made_up(part, warnings=(MARKUP,), settings={MARKUP: MARKUP}, inspection=HOLED)


def scan_with(**metadata):
    return Scan(
        angle_deg=np.zeros(1), offset_mm=np.zeros(1), tau=np.ones((1, 1)), metadata=metadata
    )


def exit_code(path, **options):
    with pytest.raises(typer.Exit) as ending:
        report_command(path, **options)
    return ending.value.exit_code


def test_the_report_needs_nothing_else_and_text_stays_text():
    metadata = {"name": MARKUP, "calibration": {"references": [{"snr_db": 61.25}]}}
    html = report_html(
        with_markup(), criteria=Criteria(n_tolerance=0.02), metadata=metadata, title=MARKUP
    )
    document = Document(html)
    assert "script" not in document.tags
    assert "url(" not in html
    assert all(link.startswith("data:") for link in document.links)
    assert document.text.count(MARKUP) >= 6
    for expected in (
        "fail Defect 1 at (17.0, -6.0) mm",
        "n 1.730 ± 0.004 1.73 ± 0.02 +0.000",
        "references 1 signal to noise (dB) 61.25",
        f"thztomo {version('thztomo')}",
    ):
        assert expected in document.text


def test_the_report_says_which_part_it_is_and_prints_no_raw_key():
    metadata = {"serial": "SN-7", "lot": "L1", "recipe": "clip", "recipe_version": 3}
    metadata["plan"] = {"step_mm": 1.5}
    result = made_up(diagnostics={"noise_ln_tau": 0.01, "some_new_depth_mm": 2.0})
    text = Document(report_html(result, metadata=metadata)).text.partition("tomography report")[2]
    assert "Serial number SN-7 · Lot L1 · Recipe clip, version 3" in text
    assert "transmission 0.01 · some new depth (mm) 2" in text and "_" not in text


@pytest.mark.parametrize(
    ("changes", "metadata", "code", "word"),
    [
        ({}, {"complete": True}, 0, "pass"),
        ({"inspection": HOLED}, {}, 3, "fail"),
        ({}, {"complete": False}, 4, "inconclusive"),
    ],
)
def test_the_verdict_is_the_exit_code(tmp_path, capsys, changes, metadata, code, word):
    write_file(tmp_path / "a.h5", scan=scan_with(**metadata), reconstruction=made_up(**changes))
    assert exit_code(tmp_path / "a.h5", n_tolerance=0.02) == code
    assert capsys.readouterr().out.startswith(word.upper())
    assert f'id="outcome">{word}<' in (tmp_path / "a.html").read_text()


def test_a_large_volume_lists_every_slice_and_pictures_the_failed_one(tmp_path, monkeypatch):
    monkeypatch.setattr("thztomo.recon.reporting._report.MOST_SLICES_SHOWN", 2)
    slices = [made_up(height_mm=z, inspection=HOLED if z == 6 else None) for z in range(0, 10, 2)]
    write_volume(tmp_path / "v.h5", slices)
    assert exit_code(tmp_path / "v.h5", n_tolerance=0.02, output=tmp_path / "r.html") == 3
    document = Document((tmp_path / "r.html").read_text())
    assert document.tags.count("img") == 3
    assert "#slice-4" in document.links
    assert "Slice 5 at 8 mm pass" in document.text
    assert "Slices 1 a void 17.0 -6.0 6 3.0 mm across 9.0 4" in document.text


def test_bad_input_is_refused_and_nothing_is_lost(tmp_path):
    write_file(path := tmp_path / "raw.h5", scan=scan_with())
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"raw\.h5: holds no reconstruction"):
        report_command(path)
    with pytest.raises(InputError, match="would overwrite the input"):
        report_command(path, output=path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_the_terminal_shows_values_beside_the_truth_and_text_as_text(capsys):
    print_reconstruction(made_up(), truth=BLOCK)
    assert re.search(
        r"insert +1.730 ± 0.004 +1.730 +0.400 ± 0.020 +0.400 +PA", capsys.readouterr().out
    )
    print_reconstruction(with_markup())
    printed = capsys.readouterr().out
    assert "\x1b" not in printed
    assert 'warning: <script src="x">[red]&amp;\\x1b[2J' in printed
    assert "Defect 1 at (17.0, -6.0) mm" in printed
    assert "62% of 1,000 rays used" in printed


def test_a_thin_wall_fails_the_report_which_also_prints_the_drawings_notes(tmp_path, capsys):
    write_file(tmp_path / "a.h5", reconstruction=(result := measured(TUBE, *ECCENTRIC)))
    print_reconstruction(result)
    assert re.search(r"wall +least wall +3.799 ± 0.029 +4.00 +\(11", capsys.readouterr().out)
    drawing = ezdxf.new(units=0)
    drawing.modelspace().add_circle((0, 0), 20, dxfattribs={"layer": "wall"})
    drawing.saveas(tmp_path / "a.dxf")
    assert exit_code(tmp_path / "a.h5", least_wall=3.9, part=tmp_path / "a.dxf") == 3
    assert "note:" in "".join(capsys.readouterr()).lower()
    text = Document((tmp_path / "a.html").read_text()).text
    assert re.search(r"least wall 3.799 ± 0.029 4.00 \(.*?\) at least 3.9 fail", text)
    assert "eccentricity 0.500" in text
