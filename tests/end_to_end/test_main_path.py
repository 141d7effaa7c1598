"""Real processes: simulator, drivers, daemon, workers, client and commands."""

import json
import queue
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from testbed.lab import PART_FILE, PART_TOML, PATIENCE_S, Lab, small_request, thztomo
from testbed.reference import REFERENCE
from tests.end_to_end.raw_client import RawClient
from thztomo.daemon.cli.trial._attendant import attending
from thztomo.daemon.protocol import Image, Progress, Projection, RefusedError
from thztomo.daemon.records import gauge_request, gauge_rod
from thztomo.recon import InputError
from thztomo.recon.files import part_from_toml
from thztomo.recon.files.results import read_reconstruction
from thztomo.recon.files.scans import read_scan
from thztomo.recon.pipeline import reconstruct
from thztomo.simulator import SimulatorSettings

TRUTH = {"body": (1.502, 0.018), "insert": (1.727, 0.35)}
ENDLESS = {"angles": 7200}


@pytest.fixture(scope="module")
def running_lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("lab")) as lab:
        lab.wait_for_status(lambda status: status.worker == "ready")
        yield lab


@pytest.fixture
def lab(running_lab):
    yield running_lab
    running_lab.empty_the_queue()


def events_until(subscription, is_last):
    events = []
    while not events or not is_last(events[-1]):
        events.append(subscription.receive(PATIENCE_S))
        assert events[-1] is not None
    return events


def of_kind(events, kind):
    return [event for event in events if isinstance(event, kind)]


def test_a_scan_is_streamed_stored_and_reconstructed(lab):
    request = small_request(name="Flansch ü/../x", plan={"angles": 60, "offsets": 75, "step_mm": 1})
    with lab.client.subscribe() as subscription:
        scan_id = lab.client.start(request).id
        events = events_until(
            subscription, lambda e: isinstance(e, Progress) and e.scan.state.is_final
        )

    states = list(dict.fromkeys(event.scan.state for event in of_kind(events, Progress)))
    assert states == ["queued", "running", "saving", "reconstructing", "done"]
    projections = of_kind(events, Projection)
    assert [projection.index for projection in projections] == list(range(60))
    assert all(b.sequence == a.sequence + 1 for a, b in pairwise(projections))
    *live, final = of_kind(events, Image)
    assert live and not any(image.final for image in live)
    assert final.final and final.projections == 60

    file = lab.client.download(scan_id, lab.folder)
    assert file.name.endswith("-flansch-u-x.h5")
    assert file.read_bytes() == lab.file_of(scan_id).read_bytes()
    scan, result = read_scan(file), read_reconstruction(file)
    assert scan.angle_deg.tolist() == list(range(0, 360, 6))
    assert scan.s21.shape == (60, 75, 3)
    assert scan.metadata["name"] == request.name and scan.metadata["complete"]
    assert scan.metadata["calibration"] and scan.metadata["devices"]
    for projection in projections:
        np.testing.assert_array_equal(scan.d_mm[round(projection.angle_deg / 6)], projection.d_mm)
    for region in result.regions:
        assert region.n == pytest.approx(TRUTH[region.name][0], abs=0.01)
        assert region.alpha_per_cm == pytest.approx(TRUTH[region.name][1], abs=0.08)
    np.testing.assert_array_equal(final.n, result.n)
    np.testing.assert_array_equal(lab.client.image(scan_id).n, result.n)
    np.testing.assert_allclose(reconstruct(scan, part_from_toml(PART_TOML)).n, result.n, atol=1e-4)


def test_a_paused_scan_gives_a_snapshot_and_goes_on_without_gaps(lab):
    with lab.client.subscribe(["projection", "image"]) as subscription:
        scan_id = lab.client.start(small_request(plan=ENDLESS)).id
        events = events_until(subscription, lambda e: isinstance(e, Image) and e.projections >= 3)
        lab.client.pause()
        paused = lab.wait(scan_id, lambda scan: scan.state == "paused")
    assert lab.simulator.control.state().at_rest

    snapshot = lab.client.snapshot()
    assert snapshot.scan == paused and snapshot.request.part_toml == PART_TOML
    assert snapshot.tau.shape == (paused.measured, 37) and snapshot.image.projections >= 3
    for projection in of_kind(events, Projection):
        np.testing.assert_array_equal(snapshot.tau[projection.index], projection.tau)
        assert snapshot.angle_deg[projection.index] == projection.angle_deg

    lab.client.resume()
    lab.wait_for_projections(scan_id, paused.measured + 3)
    lab.client.abort()
    aborted = lab.wait(scan_id)
    scan = read_scan(lab.file_of(scan_id))
    assert aborted.state == "aborted" and not scan.metadata["complete"]
    assert scan.angle_deg.tolist() == sorted(snapshot.angle_deg[: aborted.measured])
    assert "aborted" in read_reconstruction(lab.file_of(scan_id)).warnings[0]


def test_an_abort_holds_the_queue_and_its_repeat_spares_the_next_scan(lab):
    first, second, third = (lab.client.start(small_request(plan=ENDLESS)).id for _ in range(3))
    lab.wait_for_projections(first, 1)
    with pytest.raises(RefusedError, match="the rig is scanning"):
        lab.client.home()
    lab.client.abort(third)
    assert (lab.client.scan(third).state, lab.client.scan(third).files) == ("aborted", ())

    with RawClient(lab.address) as raw:
        assert raw.ask({"command": "abort", "request_id": "once"})["error"] is None
        status = lab.wait_for_status(lambda status: status.activity == "idle")
        assert raw.ask({"command": "abort", "request_id": "once"})["error"] is None
    assert status.held and lab.client.scan(second).state == "queued"
    lab.client.resume()
    lab.wait_for_projections(second, 1)


def test_a_scan_stops_once_its_values_have_settled(lab):
    scan = lab.scan(small_request(plan={"angles": 3600}, stop_when_settled=True))
    assert scan.ending == "settled" and scan.measured < 1000
    result = read_reconstruction(lab.file_of(scan.id))
    assert [region.n for region in result.regions] == pytest.approx([1.502, 1.727], abs=0.01)
    assert read_scan(lab.file_of(scan.id)).metadata["complete"]


def test_the_example_subscriber_prints_images(lab):
    script = Path(__file__).parents[2] / "examples" / "subscriber.py"
    assert len(script.read_text().splitlines()) <= 20
    command = [sys.executable, script, lab.event_address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            assert subscriber.stdout.readline() == "listening\n"
            scan = lab.scan(small_request())
            last = next(line for line in subscriber.stdout if " True " in line)
        finally:
            subscriber.kill()
    assert last.startswith(f"{scan.id} 12 True {float(lab.client.image(scan.id).n.max())}")
    assert "'body': 1." in last


def test_the_manuals_python_example_runs(lab, monkeypatch, capsys):
    manual = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()
    code = manual.partition("## From Python")[2].split("```")[1].removeprefix("python")
    monkeypatch.chdir(lab.folder)
    Path("bracket.toml").write_text(PART_TOML)
    exec(code.replace("tcp://127.0.0.1:7410", lab.address), {})
    assert "done [{'name': 'body', 'n': 1." in capsys.readouterr().out
    assert read_scan("bracket.h5").shape[0] == 24


def test_the_commands_scan_list_and_fetch(lab):
    plan = ["--angles=12", "--step=2", "--motion=continuous", "--sweeps=1", "--trim"]
    done = lab.run("scan", PART_FILE, *plan, "--name", "[red]\x1b[2J", "-o", "out.h5")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("12 angles x 43 offsets, continuous: about ")
    assert "insert" in done.stdout

    [scan] = json.loads(lab.run("list", "--json", "--limit=1").stdout)
    assert (scan["name"], scan["state"]) == ("[red]\x1b[2J", "done")
    assert "[red]\\x1b[2J" in lab.run("list").stdout
    with pytest.raises(InputError, match=r"no/x\.h5: cannot be written: its folder does not"):
        lab.client.download(scan["id"], lab.folder / "no" / "x.h5")
    assert lab.run("fetch", scan["id"]).returncode == 0
    assert (lab.folder / scan["files"][0]).read_bytes() == (lab.folder / "out.h5").read_bytes()


def test_the_commands_home_and_refuse_a_scan_past_the_travel(lab):
    assert lab.run("home").stdout == "Homed.\n"
    state = lab.simulator.control.state()
    assert state.at_rest and state.axes["translation"].position == pytest.approx(0, abs=0.5)
    refused = lab.run("scan", "--offsets=301")
    assert refused.returncode == 2 and "-150 to 150 mm leave the travel" in refused.stderr
    assert lab.simulator.control.state().started == state.started


def test_status_loads_nothing_heavy(lab):
    done = subprocess.run(
        [
            sys.executable,
            "-X",
            "importtime",
            "-m",
            "thztomo.daemon.cli",
            "status",
            "--address",
            lab.address,
        ],
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "The rig is idle" in done.stdout and "zmq" in loaded
    assert not loaded & {"numba", "scipy", "h5py", "matplotlib"}


def test_the_replayed_block_gives_its_indices(tmp_path):
    replay = SimulatorSettings(replay=str(REFERENCE / "block-sweeps.npz"), clock_rate=200)
    drawing = (REFERENCE / "block.part.toml").read_text()
    with Lab(tmp_path, replay) as lab:
        scan = lab.scan(small_request(part_toml=drawing, plan={"angles": 90, "offsets": 71}))
        regions = lab.client.image(scan.id).summary["regions"]
    assert [region["n"] for region in regions] == pytest.approx([1.53, 1.73], abs=0.01)


def test_the_demos_attendant_swaps_the_part_for_the_gauge_and_back(lab, tmp_path):
    placed, gauge = queue.SimpleQueue(), gauge_rod(12, 9)
    with attending(lab.address, tmp_path, placed.put, lambda: placed.put("part")):
        scan = lab.client.start(gauge_request(gauge, wait_for_part=True))
        assert part_from_toml(placed.get(timeout=PATIENCE_S).read_text()).radius_mm == 15
        lab.client.abort(scan.id)
        assert placed.get(timeout=PATIENCE_S) == "part"


def test_the_demo_leaves_a_file_and_a_picture(tmp_path):
    done = thztomo("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "true n" in done.stdout and "1.727" in done.stdout
    result = read_reconstruction(tmp_path / "thztomo-demo" / "bracket.h5")
    assert [region.n for region in result.regions] == pytest.approx([1.502, 1.727], abs=0.005)
    for region in result.regions:
        n, alpha_per_cm = TRUTH[region.name]
        assert abs(region.n - n) < region.n_uncertainty
        assert abs(region.alpha_per_cm - alpha_per_cm) < region.alpha_uncertainty_per_cm
    assert (tmp_path / "thztomo-demo" / "bracket.png").read_bytes().startswith(b"\x89PNG")
