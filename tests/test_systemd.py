import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SYSTEMD = Path(__file__).parents[1] / "systemd"
COMMAND = Path(sys.executable).with_name("thztomo")
UNITS = ["thztomo.service", "thztomo-web.service"]

needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def run(*words):
    return subprocess.run(words, capture_output=True, text=True, check=True)


@needs_systemd
@pytest.mark.parametrize("unit", UNITS)
def test_systemd_has_no_complaint(unit, tmp_path):
    text = (SYSTEMD / unit).read_text().replace("/opt/thztomo/bin/thztomo", str(COMMAND))
    (tmp_path / unit).write_text(text)
    assert unit not in run("systemd-analyze", "verify", tmp_path / unit).stderr


@needs_systemd
@pytest.mark.parametrize("unit", UNITS)
def test_exposure_is_low(unit):
    rating = run("systemd-analyze", "security", "--offline=true", SYSTEMD / unit).stdout
    assert float(re.search(r"exposure level for \S+ (\d+\.\d)", rating)[1]) <= 2.5


def test_hardening_leaves_serial_ports_and_numba_alone():
    """The simulator would work all the same, so only a lab would notice."""
    lines = (SYSTEMD / "thztomo.service").read_text().splitlines()
    harmful = ("PrivateDevices=", "PrivateUsers=", "MemoryDenyWriteExecute=")
    assert not [line for line in lines if line.startswith(harmful)]
    assert {"DeviceAllow=char-ttyUSB rw", "DeviceAllow=char-ttyACM rw"} <= set(lines)
    assert "CacheDirectory=thztomo" in lines
    assert any("NUMBA_CACHE_DIR=%C/thztomo/" in line for line in lines)


def test_the_example_configuration_is_the_one_that_the_command_prints():
    assert (SYSTEMD / "thztomo.toml").read_text() == run(COMMAND, "config").stdout
