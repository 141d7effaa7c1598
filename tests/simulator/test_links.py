"""Ports, link faults and the control channel, as a client meets them."""

import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import msgspec
import pytest
import serial

from thztomo.daemon.acquisition import RigConfiguration
from thztomo.recon import InputError
from thztomo.simulator import (
    AxisSettings,
    Control,
    Fault,
    FrontEndSettings,
    SimulatorProcess,
    SimulatorSettings,
    read_settings,
)
from thztomo.simulator._server import SimulatorServer

TIMEOUT_S = 60
IDLE = b"@01 0 OK IDLE WR 0\r\n"


@pytest.fixture
def control(tmp_path):
    with SimulatorServer(SimulatorSettings(clock_rate=100), tmp_path) as bench:
        yield Control(bench.wiring.control)


def opened(path, baud=115200):
    return serial.Serial(str(path), baud, timeout=TIMEOUT_S)


@pytest.mark.parametrize(
    ("kind", "heard"), [("missing", b""), ("partial", IDLE[:10]), ("late", IDLE)]
)
def test_a_fault_spoils_one_reply(tmp_path, control, kind, heard):
    control.inject(Fault(kind=kind, device="rotation", duration_s=0.05))
    with opened(tmp_path / "rotation") as port:
        port.write(b"/1\n/1 0 42\n")
        marked = b"@01 0 42 OK IDLE WR 0\r\n"
        assert port.read_until(marked) == heard + marked
    assert control.state().struck == {kind: 1}


def test_garbage_and_a_wrong_baud_rate_give_junk(tmp_path, control):
    control.inject(Fault(kind="garbage", device="rotation"))
    for name, baud in ("rotation", 115200), ("translation", 9600):
        with opened(tmp_path / name, baud) as port:
            port.write(b"/1\n")
            assert min(port.read(24)) >= 0x80


def test_a_port_vanishes_at_another_axis_s_move_and_returns_under_its_name(tmp_path, control):
    control.inject(Fault(kind="vanish", device="rotation", trigger="translation", after=1))
    with opened(tmp_path / "rotation") as rotation, opened(tmp_path / "translation") as translation:
        translation.write(b"/home\n")
        with pytest.raises(serial.SerialException):
            rotation.read()
        assert not (tmp_path / "rotation").is_symlink()
    control.clear()
    with opened(tmp_path / "rotation") as rotation:
        rotation.write(b"/\n")
        assert rotation.readline() == IDLE
    assert control.wait_for_rest().axes["translation"].value == pytest.approx(-124.98)


def test_the_link_rate_delays_a_block(tmp_path):
    slow = FrontEndSettings(link_bytes_per_s=1000)
    with (
        SimulatorServer(SimulatorSettings(clock_rate=100, front_end=slow), tmp_path),
        opened(tmp_path / "front_end") as port,
    ):
        port.write(b"SYST:UTC?\nINIT;*WAI;CALC:DATA?\n")
        before_s = float(port.readline())
        assert port.read(1160).endswith(b"\r\n")
        port.write(b"SYST:UTC?\n")
        assert float(port.readline()) - before_s > 1.15


def test_the_control_channel_explains_bad_requests(tmp_path, control, monkeypatch):
    with pytest.raises(InputError, match="no height stage"):
        control.inject(Fault(kind="stall", device="height"))
    with pytest.raises(TimeoutError):
        control.wait_for_fault("stall", timeout_s=0)
    monkeypatch.chdir(tmp_path)
    with socket.socket(socket.AF_UNIX) as channel, channel.makefile("rb") as answers:
        channel.connect("control")
        channel.sendall(b'\xff\n{"do": "inject", "fault": {"kind": "fire"}}\n{"do": "state"}\n')
        assert b"error" in answers.readline()
        assert b"fault.kind" in answers.readline()
        assert msgspec.json.decode(answers.readline())["state"]["started"]["rotation"] == 0


def test_a_directory_in_use_is_left_alone(tmp_path, control):
    with (
        pytest.raises(InputError, match="another simulator"),
        SimulatorServer(SimulatorSettings(), tmp_path),
    ):
        pass
    assert control.state().at_rest
    notes = tmp_path / "notes"
    notes.mkdir()
    (notes / "translation").write_text("mine")
    with (
        pytest.raises(InputError, match="exists already"),
        SimulatorServer(SimulatorSettings(), notes),
    ):
        pass
    assert [path.read_text() for path in notes.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clock_rate = 0", "clock_rate: Expected `float` >= 0.01"),
        ("[rotation]\nport = '../x'", "rotation.port: Expected `str` matching"),
        ("[rotation]\nport = 'translation'\nmake = 'pi'", "only stages of one make"),
        ("quirks = ['odd']", r"quirks\[1\]: Invalid"),
    ],
)
def test_bad_settings_name_the_file_and_key(tmp_path, text, message):
    (tmp_path / "rig.toml").write_text(text)
    with pytest.raises(InputError, match=f"rig.toml: .*{message}"):
        read_settings(tmp_path / "rig.toml")


def test_the_child_s_complaint_reaches_its_parent():
    settings = SimulatorSettings(rotation=AxisSettings(speed=-1))
    with pytest.raises(InputError, match=r"rotation\.speed"), SimulatorProcess(settings):
        pass


def test_the_command_prints_a_rig_table_and_its_simulator_dies_with_it(tmp_path):
    settings = "[height]\nmake = 'smc100'\n[front_end]\nmake = 'keysight_pna'\n"
    (tmp_path / "rig.toml").write_text(settings, encoding="utf-16")
    command = [sys.executable, "-m", "thztomo.daemon.cli", "simulate", "--clock-rate", "7"]
    with subprocess.Popen(
        [*command, "--settings", tmp_path / "rig.toml"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as parent:
        assert "Running" in parent.stderr.readline()
        parent.kill()
        assert parent.stderr.read() == ""  # ends only when the child, which shares it, has gone
        rig = msgspec.convert(tomllib.loads(parent.stdout.read())["rig"], RigConfiguration)
    assert (rig.clock_rate, rig.height.driver, rig.front_end.driver) == (7, "smc100", "pna")
    assert not Path(rig.height.port).parent.exists()
