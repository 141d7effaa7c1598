"""Clients that are slow, many, repetitive or wrong do not disturb the daemon."""

import os
import random
from contextlib import ExitStack

import msgpack
import pytest
import zmq

from testbed.lab import PART_TOML, Lab, small_request
from tests.end_to_end.raw_client import RawClient
from thztomo.daemon.client._client import Client
from thztomo.daemon.client._sockets import UnreachableError
from thztomo.daemon.protocol import MAX_COMMAND_BYTES, RefusedError, encode
from thztomo.simulator import SimulatorSettings


@pytest.fixture(scope="module")
def running_lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("lab"), SimulatorSettings(clock_rate=1000)) as lab:
        lab.wait_for_status(lambda status: status.activity == "idle")
        yield lab


@pytest.fixture
def lab(running_lab):
    running_lab.client.pause()
    yield running_lab
    for scan in running_lab.client.status().scans:
        if scan.state.needs_rig:
            running_lab.client.abort(scan.id)
    assert not [log for log in running_lab.daemon.logs if log["level"] in ("error", "raw")]


def start(**request):
    return {"command": "start", "request": request}


@pytest.mark.parametrize(
    ("command", "code", "words"),
    [
        (b"", "invalid", "truncated"),
        (b"\x81\xa1\xff", "invalid", ""),
        (b"\x81\xa1x" + b"\x91" * 100_000, "invalid", ""),
        ([1, 2], "invalid", "object"),
        ({}, "invalid", "command"),
        ({"command": "explode"}, "invalid", "explode"),
        ({"command": "status", "version": 2, "new": 1}, "version", "version 1"),
        ({"command": "status", "request_id": "x" * 101}, "invalid", "request_id"),
        ({"command": "abort", "scan": 3}, "invalid", "scan"),
        ({"command": "abort"}, "conflict", "no scan"),
        ({"command": "scan", "scan_id": 2**63}, "invalid", "scan_id"),
        ({"command": "snapshot", "scan_id": 9999}, "not_found", "9999"),
        (start(part="part.toml"), "invalid", "part"),
        (start(part_toml="part.toml"), "invalid", "not valid TOML"),
        (start(plan={"angles": 10**9}), "invalid", "plan.angles"),
        (start(plan={"step_mm": float("nan")}), "invalid", "plan.step_mm"),
        (start(plan={"angles": 7200, "offsets": 200}), "invalid", "over the limit"),
        (start(plan={"center_mm": 100}), "invalid", "leave the travel"),
        (start(slices=[{"height_mm": 1}]), "invalid", "no height stage"),
        (start(settings={"pixel_mm": 1e-6}), "invalid", "pixel"),
        (start(compare_with=9999), "not_found", "9999"),
        (start(name="x" * MAX_COMMAND_BYTES), "limit", "bytes"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_command_is_refused_with_its_cause(lab, command, code, words):
    before = lab.simulator.control.state().started, lab.client.scans()
    with RawClient(lab.address) as raw:
        error = raw.ask(command)["error"]
        assert error["code"] == code and words in error["message"]
        assert raw.ask({"command": "status"})["answer"]["held"]
    assert (lab.simulator.control.state().started, [s.id for s in lab.client.scans()]) == (
        before[0],
        [scan.id for scan in before[1]],
    )


def test_damaged_commands_never_cause_an_internal_error(lab):
    sound = msgpack.packb(
        {"command": "estimate", "request": msgpack.unpackb(encode(small_request()))}
    )
    generator = random.Random(1)
    with RawClient(lab.address) as raw:
        for _ in range(300):
            damaged = bytearray(sound)
            damaged[generator.randrange(len(sound))] = generator.randrange(256)
            error = raw.ask(bytes(damaged))["error"]
            assert error is None or error["code"] in ("invalid", "not_found", "storage"), error


def test_a_far_oversized_command_costs_its_sender_the_connection(lab):
    with RawClient(lab.address) as raw:
        raw.socket.send(bytes(2 * MAX_COMMAND_BYTES + 1))
        raw.wait_for(zmq.EVENT_DISCONNECTED)
    assert lab.client.status().held


def test_a_repeated_start_queues_once_even_across_a_restart(lab):
    command = msgpack.packb(start(name="once") | {"request_id": "a"})
    with RawClient(lab.address, zmq.DEALER) as raw:
        for _ in range(3):
            raw.socket.send(command)
        [scan_id] = {msgpack.unpackb(raw.socket.recv())["answer"]["id"] for _ in range(3)}
    lab.kill()
    lab.start()
    assert lab.client.start(small_request(), request_id="a").id == scan_id
    assert [scan.id for scan in lab.client.scans() if scan.state == "queued"] == [scan_id]


def test_a_command_that_timed_out_is_not_delivered_later(lab):
    lab.stop()
    with Client(lab.address, timeout_s=0.05) as client:
        with pytest.raises(UnreachableError, match="thztomo serve"):
            client.resume()
        lab.start()
        client._timeout_s = 60
        assert client.status().held


def test_a_drawing_whose_name_is_not_utf_8_can_be_scanned(lab):
    (drawing := lab.folder / os.fsdecode(b"geh\xe4use.toml")).write_text(PART_TOML)
    queued = lab.run("scan", drawing, "--detach")
    assert queued.returncode == 0, queued.stderr
    assert lab.client.scans()[0].name == "geh\ufffduse"


def test_the_queue_has_a_limit(lab):
    for _ in range(100):
        lab.client.start(small_request(part_toml=None))
    with pytest.raises(RefusedError, match="the queue is full"):
        lab.client.start(small_request())


def test_only_a_scans_own_files_can_be_read(lab):
    scan = lab.client.start(small_request())
    for name in ("../store.sqlite", str(lab.config_file)):
        with pytest.raises(RefusedError, match="no file of that name"):
            lab.client.download(scan.id, lab.folder / "copy", name=name)
    assert not list(lab.folder.glob("*copy*"))


def test_fifty_subscribers_get_every_projection_while_others_are_frozen(lab):
    with ExitStack() as sockets:
        frozen = sockets.enter_context(RawClient(lab.event_address, zmq.SUB, rcvhwm=1, rcvbuf=1024))
        frozen.socket.subscribe("")
        frozen.socket.recv_multipart()
        deaf = sockets.enter_context(RawClient(lab.address, zmq.DEALER, rcvhwm=1, rcvbuf=1024))
        readers = [sockets.enter_context(lab.client.subscribe(["projection"])) for _ in range(50)]
        scan = lab.client.start(small_request(part_toml=None, plan={"angles": 40}))
        lab.client.resume()
        for _ in range(500):
            deaf.socket.send(msgpack.packb({"command": "snapshot"}))
        assert lab.wait(scan.id).state == "done"
        for reader in readers:
            assert [reader.receive(60).index for _ in range(40)] == list(range(40))


@pytest.mark.parametrize(
    ("device", "change", "words"),
    [
        ("translation", {"zero_mm": 124.5}, "zero, sign or microstep has changed"),
        ("front_end", {"stop_ghz": 100.0}, "band or beam waist has changed"),
    ],
)
def test_a_scan_does_not_go_on_in_a_rig_that_reads_otherwise(lab, device, change, words):
    scan = lab.client.start(small_request(part_toml=None, plan={"angles": 7200}))
    lab.client.resume()
    lab.wait_for_projections(scan.id, 1)
    lab.stop()
    lab.tables["rig"][device] |= change
    lab.start()
    measured = lab.client.scan(scan.id).measured
    lab.client.resume()
    scan = lab.wait(scan.id)
    assert (scan.state, scan.measured) == ("interrupted", measured)
    assert words in lab.client.status().fault.message
    if device == "front_end":
        with pytest.raises(RefusedError, match="another band"):
            lab.client.start(small_request(compare_with=scan.id))
