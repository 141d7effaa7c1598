"""A station that was upgraded from the first release, through its commands and its protocol."""

import csv
import json
import os
import pty
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

from testbed.lab import PART_FILE, PART_TOML, PATIENCE_S, Lab, small_request, thztomo
from tests.end_to_end.raw_client import RawClient
from thztomo.daemon import Client, RefusedError
from thztomo.recon import read_metadata

pytestmark = pytest.mark.slow

STORE_1 = Path(__file__).parents[1] / "data" / "formats" / "store-1.sqlite"
DAMP_TOML = PART_TOML.replace("alpha_per_cm = 0.35", "alpha_per_cm = 0.9")
PLAN = {"angles": 31}


@pytest.fixture(scope="module")
def running_lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "data").mkdir()
    shutil.copy(STORE_1, folder / "data" / "store.sqlite")
    with Lab(folder, rig={"front_end": {"polarization": "perpendicular"}}) as lab:
        lab.client.resume()
        lab.wait_for_projections(2, 4)
        lab.client.abort()
        lab.wait(2)
        lab.client.save_recipe("Bracket", small_request(plan=PLAN))
        yield lab


@pytest.fixture
def lab(running_lab):
    yield running_lab
    running_lab.empty_the_queue()


def wait_until_loadable(lab, scan_id):
    lab.wait_for_status(lambda status: (status.scan_id, status.loading) == (scan_id, "ready"))


def test_the_old_scans_have_verdicts_and_the_half_finished_one_went_on(lab):
    assert lab.wait(1, lambda scan: scan.verdict).unchecked
    resumed = lab.client.scan(2)
    assert resumed.measured >= 4 and resumed.verdict == "inconclusive"


def test_a_client_of_the_first_release_gets_only_the_request_keys_it_knows(lab):
    with RawClient(lab.address) as raw:
        request = raw.ask({"command": "snapshot", "scan_id": 1})["answer"]["request"]
    shutil.copy(STORE_1, old := lab.folder / "old.sqlite")
    with closing(sqlite3.connect(old)) as database:
        [(as_released,)] = database.execute("SELECT request FROM requests WHERE scan_id = 1")
    assert request == json.loads(as_released)


def test_a_scan_waits_for_its_part_through_a_restart_and_its_verdict_is_published(lab):
    first, second = (lab.client.inspect("bracket", n, wait_for_part=True) for n in ("W1", "W2"))
    wait_until_loadable(lab, first.id)
    with pytest.raises(RefusedError, match="not yet the turn"):
        lab.client.loaded(second.id)
    parked = lab.simulator.control.state()
    assert parked.at_rest and parked.axes["translation"].value == pytest.approx(-115, abs=0.5)

    lab.kill()
    lab.start()
    lab.wait_for_status(lambda status: status.activity == "idle")
    with pytest.raises(RefusedError, match="held"):
        lab.client.loaded(first.id)
    moves = lab.simulator.control.state().started
    assert all(moves[axis] == parked.started[axis] for axis in ("rotation", "translation"))
    lab.client.resume()
    wait_until_loadable(lab, first.id)
    with lab.client.subscribe(["verdict"]) as verdicts:
        assert lab.run("loaded", first.id).returncode == 0
        event = verdicts.receive(PATIENCE_S)
    assert (event.outcome, event.scan.serial, event.scan.recipe) == ("pass", "W1", "Bracket")
    wait_until_loadable(lab, second.id)
    with pytest.raises(RefusedError, match="not waiting for its part"):
        lab.client.loaded(first.id)
    assert lab.client.scan(second.id).measured == 0


def in_terminal(lab, *arguments, prompt, answer):
    """Gives the exit code."""
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-P",
        "-m",
        "thztomo.daemon.cli",
        *arguments,
        "--address",
        lab.address,
    ]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        with os.fdopen(ours, "r+b", buffering=0) as terminal, suppress(OSError):
            said = b""
            while prompt not in said:
                said += terminal.read(1000)
            terminal.write(answer)
            while terminal.read(1000):
                pass
    assert prompt in said, said
    return process.returncode


def test_resuming_after_anothers_pause_asks_first_and_the_log_names_each(lab):
    with Client(lab.address, name="Bob") as bob:
        bob.pause()
    assert lab.daemon.wait_for_log("command", name="pause", client="Bob")["address"] == "127.0.0.1"
    assert in_terminal(lab, "resume", prompt=b"all the same?", answer=b"\n") == 1
    assert lab.client.status().held_by == ("Bob",)


def test_a_lot_is_inspected_found_reported_and_looked_at_again(lab):
    (damp := lab.folder / "damp.toml").write_text(DAMP_TOML)
    inspect = ("inspect", "bracket", "--lot", "L7", "--operator", "Ann")
    assert in_terminal(lab, *inspect, "S1", prompt=b"Load S1", answer=b"\n") == 0
    lab.simulator.control.place(damp)
    try:
        done = lab.run(*inspect, "S2", "--note", "=wet")
    finally:
        lab.simulator.control.place(PART_FILE)
    assert done.returncode == 3 and "runs unattended" in done.stdout and "FAIL: S2" in done.stdout

    [bad] = json.loads(lab.run("list", "--serial=s*", "--verdict=fail", "--json").stdout)
    assert read_metadata(lab.file_of(bad["id"]))["note"] == "=wet"
    assert lab.run("report", bad["id"]).returncode == 3
    assert "<b>Bracket, version 1</b>" in (lab.folder / f"scan-{bad['id']}.html").read_text()
    with pytest.raises(RefusedError, match="not of a good part: its verdict is fail"):
        lab.client.start(small_request(compare_with=bad["id"]))

    assert lab.run("recipe", "export", "bracket", "-o", "r.toml").returncode == 0
    file = lab.folder / "r.toml"
    file.write_text(file.read_text().replace("= 0.35", "= 0.9").replace("Bracket", "Wet"), "utf-16")
    assert "Recipe Wet, version 1" in lab.run("recipe", "import", file).stdout
    assert lab.run("reevaluate", bad["id"], "--recipe", "wet").returncode == 0
    assert "Yield 100.0% of 2 parts" in lab.run("lot", "l7", "--csv", "lot.csv").stdout
    rows = list(csv.DictReader((lab.folder / "lot.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["serial"], row["recipe"], row["verdict"]) for row in rows] == [
        ("S1", "Bracket", "pass"),
        ("S2", "Bracket", "fail"),
        ("S2", "Wet", "pass"),
    ]
    assert rows[1]["superseded_by"] == rows[2]["id"] and rows[1]["body n"] == rows[2]["body n"]


def test_a_recipe_keeps_every_version(lab):
    save = ("recipe", "save", "clip", PART_FILE, "--method=auto", "--material=insert=PMMA")
    assert "version 1: 45 angles" in lab.run(*save, "--n", "body=1,51").stdout
    first = lab.client.recipe("CLIP")
    assert 'material = "PMMA"' in first.request.part_toml and "n = 1.51" in first.request.part_toml
    assert lab.client.save_recipe("clip", first.request).version == 1
    assert lab.client.save_recipe("Clip", small_request()).version == 2
    lab.client.retire_recipe("clip")
    with pytest.raises(RefusedError, match="no recipe 'clip'; the recipes are: 'Bracket'"):
        lab.client.inspect("clip", "X")
    assert lab.client.recipe("clip", version=1) == first


def test_a_good_part_that_turns_out_bad_yields_no_pass(lab):
    lab.client.pause()
    good = lab.client.start(small_request(part_toml=DAMP_TOML, plan=PLAN))
    compared = lab.client.start(small_request(plan=PLAN, compare_with=good.id))
    lab.client.resume()
    compared = lab.wait(compared.id)
    assert lab.client.scan(good.id).verdict == "fail" and compared.verdict == "inconclusive"
    assert f"scan {good.id} (test), which is no good part" in " ".join(compared.reasons)


def test_retention_keeps_records_files_and_pins_and_a_backup_restores_all(lab):
    kept, pruned = (lab.scan(small_request(serial=serial, plan=PLAN)) for serial in ("K", "P"))
    lab.client.pin(kept.id)
    backup = thztomo("backup", lab.folder / "backup", "--config", lab.config_file)
    assert backup.returncode == 0, backup.stderr
    lab.stop()
    lab.tables["service"] |= {"data_folder": "backup", "keep_days": 1e-9}
    lab.data_folder = lab.folder / "backup"
    lab.start()
    lab.daemon.wait_for_log("pruned", id=pruned.id)
    assert lab.client.snapshot(pruned.id).tau.size == 0 < lab.client.snapshot(kept.id).tau.size
    [record] = lab.client.scans(serial="P")
    assert record.pruned and (record.verdict, record.values) == ("pass", pruned.values)

    again = lab.wait(lab.client.reevaluate(pruned.id).id)
    assert again.values[0].value == pytest.approx(pruned.values[0].value, abs=1e-5)
    lab.file_of(pruned.id).unlink()
    with pytest.raises(RefusedError, match="has been moved or deleted; put it back"):
        lab.client.reevaluate(pruned.id)
