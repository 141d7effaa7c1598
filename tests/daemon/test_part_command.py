"""`thztomo part`, where a drawing or an option cannot be taken as it is."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from tests.recon.files.cad.sketch import Sketch, square
from thztomo.daemon.cli import main
from thztomo.recon import read_part
from thztomo.recon.reporting._panels import DEFECT

DRAWINGS = Path(__file__).parents[1] / "data" / "drawings"


@pytest.fixture
def part(capsys, monkeypatch):
    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["thztomo", "part", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, " ".join(capsys.readouterr().err.split())

    return run


def test_a_refused_drawing_is_drawn_with_its_gap(part, tmp_path):
    sketch, drawing, png = Sketch(), tmp_path / "lid.dxf", tmp_path / "lid.png"
    sketch.lines((0.5, -10), *square(10)[1:], (-10, -10), (0, -10))
    drawing.write_text(sketch.text())
    code, printed = part(drawing, "--png", png, "-o", tmp_path / "lid.toml")
    assert code == 2 and "gap of 0.5" in printed and not (tmp_path / "lid.toml").exists()
    is_marked = np.abs(imread(png)[..., :3] - to_rgb(DEFECT)).max(-1) < 0.02
    assert is_marked[len(is_marked) // 2 :, : is_marked.shape[1] // 2].sum() > 100


def test_a_cuts_notes_are_printed_and_no_option_is_ignored(part):
    assert "largest change of an outline" in part(DRAWINGS / "thin-wall.stl", "--height", 3)[1]
    assert "drawing is flat" in part(DRAWINGS / "thin-wall.dxf", "--height", 3)[1]
    assert part("--materials", "--units", "in")[0] == 2


def test_a_mirrored_drawing_is_written_with_x_reversed(part, tmp_path):
    drawing, output = tmp_path / "rod.toml", tmp_path / "other-hand.toml"
    drawing.write_text(
        '[[region]]\nname = "rod"\ncircle = { center = [12, 7], radius = 5 }\nmaterial = "PE"\n'
    )
    assert part(drawing, "--mirror", "-o", output)[0] == 0
    mirrored = read_part(output)
    assert mirrored.bounds_mm == pytest.approx((-17, 2, -7, 12))
    assert mirrored.regions[0].material == "PE"
    assert part("--materials", "--mirror")[0] == 2
