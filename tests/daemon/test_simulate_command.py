import math
import subprocess
import sys
import tomllib
from itertools import takewhile

import msgspec
import pytest

from thztomo.daemon.acquisition import RigConfiguration
from thztomo.daemon.cli.trial._options import parse_cracks, parse_spheres
from thztomo.recon import InputError
from thztomo.simulator import Control, Crack, Sphere


def test_the_rig_states_its_beam_and_a_gate_for_late_echoes_and_takes_flaws(tmp_path):
    (settings := tmp_path / "settings.toml").write_text("beam_waist_mm = 4\nbeam_waist_z_mm = inf")
    (rod := tmp_path / "rod.toml").write_text(
        '[[region]]\nname = "rod"\nn = 1.5\ncircle = { center = [0, 0], radius = 8 }'
    )
    command = [sys.executable, "-P", "-m", "thztomo.daemon.cli", "simulate"]
    command += ["--settings", settings, "--polarization=Parallel", "--directory", tmp_path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, **pipes) as simulator:
        try:
            printed = "".join(takewhile(lambda line: "Ctrl-C" not in line, simulator.stdout))
            control = Control(tmp_path / "control")
            with pytest.raises(InputError, match="a sheet of a beam cannot show spheres"):
                control.place(rod, spheres=[Sphere(x_mm=0, y_mm=0, diameter_mm=2)])
            with pytest.raises(InputError, match=r"rod\.toml: cracks\[1\]: lies outside"):
                control.place(rod, cracks=[Crack(x_mm=20, y_mm=0, length_mm=2)])
        finally:
            simulator.terminate()
    rig = msgspec.convert(tomllib.loads(printed)["rig"], RigConfiguration)
    assert (rig.beam_waist_mm, rig.front_end.beam_waist_z_mm) == (4, math.inf)
    assert (rig.front_end.polarization, rig.front_end.gate_mm) == ("parallel", (-25, 400))


def test_flaws_are_given_as_lists_of_numbers():
    assert parse_spheres(["-1, 2,3,,2.5"]) == (Sphere(x_mm=-1, y_mm=2, diameter_mm=3, n=2.5),)
    [crack] = parse_cracks(["1,2,5,0.05,30"])
    assert (crack.length_mm, crack.width_mm, crack.direction_deg) == (5, 0.05, 30)
    for text in "1,2", "1;2;3", "1,2,3,4,5,6":
        with pytest.raises(InputError, match=f"--sphere {text}: expected the numbers X,Y,"):
            parse_spheres([text])
    with pytest.raises(InputError, match="diameter_mm: Expected"):
        parse_spheres(["1,2,nan"])
