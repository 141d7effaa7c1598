"""CURVE on the loopback interface, with the keys that `thztomo keys` makes."""

import stat

import pytest
import zmq
from zmq.auth import load_certificate

from testbed.lab import Lab, small_request, thztomo
from tests.end_to_end.raw_client import RawClient
from thztomo.daemon.access import ClientKeys
from thztomo.daemon.client._client import Client
from thztomo.daemon.protocol import RefusedError
from thztomo.simulator import SimulatorSettings

HANDSHAKE_OUTCOMES = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED,
    zmq.EVENT_HANDSHAKE_FAILED_AUTH,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL,
)


def keys_of(folder, name):
    return ClientKeys.from_files(folder / f"{name}.key_secret", folder / "daemon.key")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    assert thztomo("keys", "daemon", "operator", "office", "stranger", cwd=folder).returncode == 0
    access = {
        "secret_key": "daemon.key_secret",
        "control": ["operator.key"],
        "watch": ["office.key"],
    }
    empty_beam = SimulatorSettings(clock_rate=200)
    with Lab(folder, empty_beam, access=access, keys=keys_of(folder, "operator")) as lab:
        yield lab


def test_a_watcher_may_look_but_not_move(lab):
    with Client(lab.address, keys=keys_of(lab.folder, "office"), timeout_s=60) as watcher:
        for command in ("pause", "resume", "abort", "home", "calibrate"):
            with pytest.raises(RefusedError, match="may watch, but not control"):
                getattr(watcher, command)()
        with pytest.raises(RefusedError, match="may watch, but not control"):
            watcher.start(small_request())
        assert lab.simulator.control.state().started["translation"] == 0
        with watcher.subscribe(["projection"]) as events:
            scan = lab.client.start(small_request(part_toml=None))
            assert events.receive(60).scan_id == scan.id
        assert watcher.snapshot().tau.size


@pytest.mark.parametrize("socket", ["commands", "events"])
@pytest.mark.parametrize(
    ("name", "admitted"), [("office", True), ("stranger", False), (None, False)]
)
def test_only_listed_keys_are_let_in(lab, socket, name, admitted):
    options = {}
    if name:
        # Read by pyzmq, to show that the files are ordinary ZeroMQ certificates.
        public, secret = load_certificate(lab.folder / f"{name}.key_secret")
        server, _ = load_certificate(lab.folder / "daemon.key")
        options = {"curve_publickey": public, "curve_secretkey": secret, "curve_serverkey": server}
    place = (lab.address, zmq.REQ) if socket == "commands" else (lab.event_address, zmq.SUB)
    with RawClient(*place, **options) as raw:
        assert (raw.wait_for(*HANDSHAKE_OUTCOMES) == zmq.EVENT_HANDSHAKE_SUCCEEDED) == admitted


def test_commands_take_keys(lab):
    refused = lab.run("pause", "--key=office.key_secret", "--server-key=daemon.key")
    assert (refused.returncode, refused.stderr) == (
        1,
        "error: this key may watch, but not control\n",
    )


def test_secret_keys_are_private_and_never_overwritten(lab):
    secret = lab.folder / "daemon.key_secret"
    before = secret.read_text()
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    assert "exists already" in thztomo("keys", "daemon", cwd=lab.folder).stderr
    assert secret.read_text() == before
