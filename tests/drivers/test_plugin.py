"""The example plug-in, found through its entry point and used as a rig's height stage."""

import tomllib
from pathlib import Path

import pytest

from tests.daemon.acquisition.bench import running_bench
from tests.drivers.scripted import scripted_port
from thztomo.daemon.acquisition import RigFault, ScanPlan
from thztomo.drivers.registry import front_end_driver, stage_driver

EXAMPLE = Path(__file__).parents[2] / "examples" / "stage_plugin"


def install(folder, monkeypatch, groups):
    """Leave what pip would: the package's entry points, where Python looks for them."""
    info = folder / "plug_in-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: plug-in\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{name} = {value}\n" for name, value in entries.items())
            for group, entries in groups.items()
        )
    )
    monkeypatch.syspath_prepend(folder)


class WorkshopController:
    def __init__(self):
        self.position, self.homed = 3.0, 0

    def answer(self, line):
        word, *values = line.split()
        if word == "HOME":
            self.position, self.homed = 0.0, 1
        elif word == "GO":
            self.position = float(values[0])
        replies = {"ID": "Workshop lift 1", "STATE": f"{self.position:.3f} IDLE {self.homed}"}
        return f"{word} {replies.get(word, 'OK')}\n".encode()


def test_the_example_lifts_the_part_for_a_scan(tmp_path, monkeypatch):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    install(tmp_path, monkeypatch, project["entry-points"])
    monkeypatch.syspath_prepend(EXAMPLE)
    controller = WorkshopController()
    with running_bench(clock_rate=500) as bench, scripted_port(controller.answer) as port:
        bench.table["height"] = {
            "driver": "Workshop",
            "port": port,
            "travel_mm": [0, 120],
            "options": {"length_mm": 150},
        }
        controller.homed = 1  # A driver that does not vouch for this is not believed.
        with bench.rig() as rig:
            rig.connect()
            assert not rig.state()["devices"]["height"]["homed"]
            [warning] = rig.warnings()
            assert "anywhere from 0 to 150 mm" in warning
            [projection] = rig.scan(ScanPlan(angles=1, offsets=3, height_mm=110))
            assert rig.state()["devices"]["height"]["identity"] == "Workshop lift 1"
    assert controller.position == 110
    assert projection.tau == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent", "no driver 'absent'; installed are fmcw, pna, zna, .*broken"),
        ("broken", "does not load: ModuleNotFoundError"),
        ("other", "is not a FrontEnd"),
        ("unfinished", "lacks connect, measure"),
    ],
)
def test_a_bad_plug_in_is_explained_and_spoils_no_other(tmp_path, monkeypatch, name, message):
    entries = {
        "broken": "no_such_module:Driver",
        "other": "thztomo.drivers:Stage",
        "unfinished": "thztomo.drivers:FrontEnd",
    }
    install(tmp_path, monkeypatch, {"thztomo.front_ends": entries})
    with pytest.raises(RigFault, match=message):
        front_end_driver(name)
    assert stage_driver("zaber").default_baud == 115_200
