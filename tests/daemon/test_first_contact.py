"""`thztomo doctor` before there is a configuration, and its bundle afterwards."""

import json
import re
import tomllib
import zipfile
from types import SimpleNamespace

import pytest

from testbed.lab import thztomo
from tests.daemon.acquisition.bench import running_bench
from tests.drivers.scripted import scripted_port
from thztomo.daemon.access import make_key_files
from thztomo.daemon.acquisition import RigFault
from thztomo.daemon.cli.trial._simulator_process import to_toml
from thztomo.daemon.configuration import read_configuration
from thztomo.daemon.doctor import (
    _ports,
    check_rig,
    draft_configuration,
    identify_ports,
    list_ports,
    write_bundle,
)
from thztomo.drivers.probing import _probe
from thztomo.simulator import Fault


@pytest.mark.parametrize(
    ("stage", "front_end"), [("zaber", "fmcw"), ("pi", "keysight_pna"), ("smc100", "rohde_schwarz")]
)
def test_a_draft_from_the_ports_becomes_a_sound_configuration(tmp_path, stage, front_end):
    axis = {"make": stage, "port": "stages"}
    makes = {"rotation": axis, "translation": axis, "height": axis}
    quirks = ["pi_first_axis_unused"]
    with running_bench(
        clock_rate=50, front_end={"make": front_end}, quirks=quirks, **makes
    ) as bench:
        table, before = bench.table, bench.control.state()
        findings, devices = identify_ports([table["rotation"]["port"], table["front_end"]["port"]])
        after = bench.control.state()
        assert (after.axes, after.started) == (before.axes, before.started)
        assert [finding.level for finding in findings] == ["ok"] * 4

        draft = draft_configuration(devices)
        blanks = {"microstep_mm": "0.00049609375", "zero_mm": "100", "travel_mm": "[-100, 90]"}
        draft = re.sub(r"# (\w+) =.*FILL IN.*", lambda key: f"{key[1]} = {blanks[key[1]]}", draft)
        (tmp_path / "rig.toml").write_text(draft)
        rig = read_configuration(tmp_path / "rig.toml").rig
        for role, device in rig.devices.items():
            assert (device.driver, device.port) == (table[role]["driver"], table[role]["port"])
            assert getattr(device, "address", None) == table[role].get("address")
        assert {finding.level for finding in check_rig(rig, move=False)} == {"ok"}


def test_the_command_prints_only_the_draft_and_names_the_ports_that_failed(tmp_path):
    def radar(line):
        replies = {"*IDN?": "2π-LABS,2πSENSE X1000,7,1.0", "SENSE:FREQ:START?": "182e9"}
        return f"{replies.get(line, '126e9')}\r\n".encode() if line.endswith("?") else b""

    with scripted_port(radar) as port:
        result = thztomo("doctor", "--identify", port, "--identify", tmp_path / "gone")
    assert result.returncode == 1
    assert "2πSENSE" in result.stderr
    assert "gone does not exist" in result.stderr
    front_end = tomllib.loads(result.stdout)["rig"]["front_end"]
    assert [front_end[key] for key in ("driver", "start_ghz", "stop_ghz")] == ["fmcw", 126, 182]
    assert "FILL IN [rig.rotation]" in result.stdout


def test_an_unknown_device_gets_only_questions(monkeypatch):
    monkeypatch.setattr(_probe, "_REPLY_TIMEOUT_S", 0.01)
    heard = set()
    with scripted_port(lambda line: heard.add(line) or b"error:1\r\n") as port:
        [finding], devices = identify_ports([port])
    assert (finding.text, devices) == (f"nothing known answers on {port}", [])
    assert heard == {"", "/get deviceid", "*IDN?", "1VE"}


def test_ports_are_listed_by_their_stable_names(tmp_path, monkeypatch):
    (device := tmp_path / "ttyUSB3").touch()
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id/usb-Zaber").symlink_to(device)
    usb = {"manufacturer": "Zaber", "product": None, "vid": 0x2939, "pid": 0xCAFE}
    port = SimpleNamespace(device=str(device), name=device.name, **usb)
    monkeypatch.setattr(_ports, "comports", lambda: [port])
    monkeypatch.setattr(_ports, "_STABLE_NAMES", tmp_path / "by-id")
    assert [each.text for each in list_ports()] == [
        f"{tmp_path}/by-id/usb-Zaber (Zaber, USB 2939:cafe)"
    ]


def unpacked(path):
    with zipfile.ZipFile(path) as bundle:
        return {name: bundle.read(name).decode() for name in bundle.namelist()}


def test_the_bundle_tells_of_a_fault_and_holds_no_secret(tmp_path):
    _, secret_file = make_key_files(tmp_path, "daemon")
    keys = re.findall(r'"(.{40})"', secret_file.read_text())
    with running_bench(clock_rate=200) as bench:
        bench.control.inject(Fault(kind="stall", device="translation"))
        with bench.rig(data_folder=tmp_path / "data") as rig, pytest.raises(RigFault):
            rig.home()
        bench.table["rotation"]["options"] = {"login": "hunter2", "length_mm": 100}
        access = {"secret_key": secret_file.name, "control": [keys[-1]]}
        tables = {"service": {"data_folder": "data"}, "access": access, "rig": bench.table}
        (tmp_path / "lab.toml").write_text(to_toml(tables) + "\n# the page's token: swordfish")
        with (tmp_path / "data/exchanges/current.log").open("a") as record:
            record.write("> LOGIN hunter2\n")
        result = thztomo("doctor", "--config", "lab.toml", "--bundle", "help.zip", cwd=tmp_path)
    assert result.returncode == 1  # A key stands where its file should be named.
    files = unpacked(tmp_path / "help.zip")
    assert " FS " in files["service/last-fault.log"]
    assert "fault ! translation: the stage stalled" in files["service/last-fault.log"]
    assert "*IDN?" in files["doctor/current.log"]
    assert "Zaber device" in files["findings.txt"]
    assert "pyserial" in json.loads(files["about.json"])["packages"]
    rotation = json.loads(files["configuration.json"])["rig"]["rotation"]
    assert rotation["options"] == {"login": "(withheld)", "length_mm": 100}
    everything = "".join(files.values())
    assert not [secret for secret in (*keys, "hunter2", "swordfish") if secret in everything]


@pytest.mark.parametrize(
    "text", ['Token = "swordfish"\nport = "tcp://me:swordfish@lab"', "not TOML: swordfish"]
)
def test_a_bundle_is_made_of_a_broken_configuration_too(tmp_path, text):
    (tmp_path / "lab.toml").write_text(text)
    write_bundle(tmp_path / "help.zip", tmp_path / "lab.toml", [], {"service": tmp_path / "none"})
    files = unpacked(tmp_path / "help.zip")
    assert "about.json" in files
    assert "swordfish" not in "".join(files.values())
