import errno
import os
import signal
import subprocess
import sys

import pytest
import serial

from tests.daemon.acquisition.bench import running_bench
from thztomo.daemon.access import make_key_files
from thztomo.daemon.cli.trial._simulator_process import to_toml
from thztomo.daemon.configuration import read_configuration
from thztomo.daemon.doctor import _rig, check_host, check_rig
from thztomo.drivers.stages import ZaberStage
from thztomo.simulator import Fault

DOCTOR = [sys.executable, "-m", "thztomo.daemon.cli", "doctor", "--config"]


@pytest.fixture(scope="module")
def running():
    with running_bench(clock_rate=200) as bench:
        yield bench


@pytest.fixture
def bench(running):
    yield running
    running.control.clear()


def write_configuration(folder, bench, service='data_folder = "data"'):
    (folder / "rig.toml").write_text(f"[service]\n{service}\n{to_toml(bench.table, 'rig')}")
    return folder / "rig.toml"


def doctor(path):
    return subprocess.run([*DOCTOR, path], capture_output=True, text=True, check=False)


def faults(findings):
    found = [finding for finding in findings if finding.level == "fault"]
    assert all(finding.remedy for finding in found)
    return {finding.subject: finding.text for finding in found}


def test_a_sound_rig_passes_and_nothing_moves(bench, tmp_path):
    before = bench.control.state()
    result = doctor(write_configuration(tmp_path, bench))
    assert result.returncode == 0, result.stdout
    for words in ("Zaber device", "MB free", "dB above the noise"):
        assert words in result.stdout
    assert bench.control.state().axes == before.axes


def test_a_bad_configuration_names_the_key(bench, tmp_path):
    result = doctor(write_configuration(tmp_path, bench, "min_free = 1"))
    assert result.returncode == 1
    assert "unknown key `min_free`" in result.stdout


def test_folder_and_disk(bench, tmp_path):
    path = write_configuration(tmp_path, bench, 'data_folder = "rig.toml/x"\nmin_free_mb = 1e12')
    assert faults(check_host(read_configuration(path))).keys() == {"data folder", "disk"}


@pytest.mark.parametrize(
    ("changes", "subject", "words"),
    [
        ({"rotation": {"port": "/no/such/port"}}, "rotation", "does not exist"),
        ({"rotation": {"port": __file__}}, "rotation", "open"),
        ({"rotation": {"driver": "zabre"}}, "rotation", "installed are zaber, pi, smc100"),
        ({"rotation": {"address": 7}, "reply_timeout_s": 0.2}, "rotation", "no reply"),
        ({"translation": {"zero_mm": 100}}, "translation", "only -100 to 124 mm"),
        ({"translation": {"microstep_mm": None}}, "translation", "microstep_mm is missing"),
        ({"front_end": {"stop_ghz": 170}}, "front_end", "refused"),
        ({"front_end": {"points": 200}}, "signal", "200 points cover"),
    ],
)
def test_each_fault_of_the_set_up_is_found(bench, changes, subject, words):
    assert words in faults(check_rig(bench.configuration(**changes), move=False))[subject]


@pytest.mark.parametrize(
    ("allowed", "levels"), [(None, ["warning"]), (False, ["fault"]), (True, [])]
)
def test_homing_outside_the_travel_is_found_without_a_move(bench, allowed, levels):
    axis = {"travel_mm": [-120, 120], "allow_homing_outside_travel": allowed}
    findings = check_rig(bench.configuration(translation=axis), move=False)
    assert [each.level for each in findings if "homing goes to -125 mm" in each.text] == levels


@pytest.mark.parametrize(
    ("travel_deg", "levels"), [(None, ["warning"]), ([-100, 100], []), ([-120, 100], ["fault"])]
)
def test_a_turntable_with_limit_switches_needs_no_full_turn(bench, monkeypatch, travel_deg, levels):
    limits = ZaberStage.limits
    monkeypatch.setattr(
        ZaberStage, "limits", lambda s: (-100, 100) if s.settings.unit == "deg" else limits(s)
    )
    axis = {"travel_deg": travel_deg, "allow_homing_outside_travel": True}
    findings = check_rig(bench.configuration(rotation=axis), move=False)
    assert [each.level for each in findings if each.level != "ok"] == levels


@pytest.mark.parametrize("move", [False, True])
@pytest.mark.parametrize(("kind", "words"), [("blocked", "blocked"), ("saturated", "saturates")])
def test_the_signal_is_judged(bench, kind, words, move):
    assert not faults(check_rig(bench.configuration(), move=move))
    bench.control.inject(Fault(kind=kind, device="front_end", count=None))
    assert words in faults(check_rig(bench.configuration(), move=move))["signal"]


def test_a_running_daemon_is_left_alone(bench):
    with bench.rig() as rig:
        rig.connect()
        found = faults(check_rig(bench.configuration(), move=True))
    assert found.keys() == {"translation", "rotation", "front_end"}
    assert all("in use" in text for text in found.values())


def test_missing_permissions_are_named(bench, tmp_path, monkeypatch):
    """The system's refusals are put on, since root would get none."""

    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    monkeypatch.setattr(os, "access", lambda path, mode: mode == os.F_OK and path.exists())
    configuration = read_configuration(write_configuration(tmp_path, bench))
    assert f"cannot write to {tmp_path}" in faults(check_host(configuration))["data folder"]
    findings = list(check_rig(configuration.rig, move=False))
    assert len(findings) == 3
    assert all("no permission" in each.text and "dialout" in each.remedy for each in findings)


@pytest.mark.parametrize(
    ("secret", "client", "words"),
    [
        ("a.key_secret", "a.key", "1 to control, 0 to watch"),
        ("a.key", "a.key", "a.key: holds no secret key"),
        ("a.key_secret", "b.key", "b.key"),
        ("a.key_secret", "lab.toml", "lab.toml: holds no public key"),
    ],
)
def test_key_files_are_read(tmp_path, secret, client, words):
    make_key_files(tmp_path, "a")
    access = {"secret_key": secret, "control": [client]}
    path = tmp_path / "lab.toml"
    path.write_text(to_toml({"service": {"data_folder": "data"}, "access": access}))
    [keys] = (each for each in check_host(read_configuration(path)) if each.subject == "keys")
    assert words in keys.text
    assert keys.level == ("ok" if "to control" in words else "fault")


@pytest.mark.parametrize(
    ("port", "latency_ms", "remedies"),
    [
        ("/dev/ttyUSB97", 1, ["by-id"]),
        ("/dev/ttyUSB97", 16, ["by-id", "70-thztomo.rules"]),
        ("by-id-link", 16, ["70-thztomo.rules"]),
        ("by-id-link", 1, []),
        ("/dev/ttyACM97", 16, ["by-id"]),
    ],
)
def test_unstable_names_and_slow_adapters_get_a_warning(
    tmp_path, monkeypatch, port, latency_ms, remedies
):
    (adapter := tmp_path / "ttyUSB97").mkdir()
    (adapter / "latency_timer").write_text(f"{latency_ms}\n")
    (tmp_path / "by-id-link").symlink_to(adapter)
    monkeypatch.setattr(_rig, "_USB_ADAPTERS", tmp_path)
    warnings = _rig._check_port("rotation", str(tmp_path / port))
    for warning, remedy in zip(warnings, remedies, strict=True):
        assert warning.level == "warning" and remedy in warning.remedy


def test_sigterm_stops_what_the_doctor_moves(bench, tmp_path):
    bench.control.inject(Fault(kind="crawl", device="translation"))
    command = [*DOCTOR, write_configuration(tmp_path, bench), "--move"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        assert not bench.control.wait_for_fault("crawl", timeout_s=120).at_rest
        process.send_signal(signal.SIGTERM)
    assert process.returncode != 0
    assert bench.control.state().at_rest
