import json
import subprocess
import sys

import pytest

from tests.daemon.acquisition.bench import running_bench
from thztomo.daemon.configuration import read_configuration
from thztomo.daemon.doctor import check_host, check_rig
from thztomo.simulator import Fault


@pytest.fixture(scope="module")
def running():
    with running_bench(clock_rate=200) as bench:
        yield bench


@pytest.fixture
def bench(running):
    yield running
    running.control.clear()


def write_configuration(folder, bench, service='data_folder = "data"'):
    lines = ["[service]", service, "[rig]"]
    for key, value in bench.table.items():
        keys = (
            {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
        )
        lines += [f"{name} = {json.dumps(item)}" for name, item in keys.items()]
    (folder / "rig.toml").write_text("\n".join(lines))
    return folder / "rig.toml"


def doctor(path):
    command = [sys.executable, "-m", "thztomo.daemon.cli", "doctor", "--config", path]
    return subprocess.run(command, capture_output=True, text=True, check=False)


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
