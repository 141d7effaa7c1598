"""Who gets in, tried on 127.0.0.1 against a page whose daemon never answers."""

import socket

import httpx
import pytest

from testbed.lab import thztomo
from thztomo.daemon.web import serving_page
from thztomo.recon import InputError
from thztomo.recon.files.cad import MAX_CAD_BYTES

TOKEN = "a token of our own: é&="
PART = b'[[region]]\nname = "rod"\ncircle = { center = [0, 0], radius = 9 }\n'


@pytest.fixture(scope="module")
def silent_daemon():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{reserved.getsockname()[1]}"


def client_of(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=60, verify=False)


@pytest.fixture(scope="module")
def web(silent_daemon):
    with serving_page(silent_daemon) as url, client_of(url) as client:
        yield client


@pytest.fixture(scope="module")
def locked(silent_daemon):
    with serving_page(silent_daemon, token=TOKEN, allowed_hosts=["Rig.test"]) as url:
        yield url


def from_page(client):
    return {"Origin": str(client.base_url).rstrip("/")}


def test_beyond_loopback_it_does_not_start_without_a_token(silent_daemon):
    refused = thztomo("web", "--host", "0.0.0.0", "--port", 0, "--address", silent_daemon)
    assert refused.returncode == 2
    assert "--token-file" in refused.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"host": ""}, "beyond loopback"),
        ({"host": "::"}, "beyond loopback"),
        ({"allowed_hosts": ["rig.test"]}, "beyond loopback"),
        ({"token": ""}, "at least 16"),
        ({"token": "short"}, "at least 16"),
    ],
)
def test_other_unsafe_settings_are_refused(silent_daemon, options, cause):
    with pytest.raises(InputError, match=cause), serving_page(silent_daemon, **options):
        pass


def test_a_port_in_use_is_named(silent_daemon, web):
    port = web.base_url.port
    with pytest.raises(OSError, match=f"port {port}: "), serving_page(silent_daemon, port=port):
        pass


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9", 200),
        ("[::1]", 200),
        ("other.test", 403),
        ("localhost.test", 403),
        ("[", 403),
    ],
)
def test_only_its_own_host_names_are_answered(web, host, status):
    response = web.get("/", headers={"Host": host})
    assert response.status_code == status
    assert "default-src 'none'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize("origin", [None, "null", "http://other.test", "http://127.0.0.1:9"])
def test_commands_are_taken_only_from_the_page(web, origin):
    headers = {"Origin": origin} if origin else {}
    assert web.post("/api/rig/home", headers=headers).status_code == 403


def test_another_site_cannot_read_either(web):
    assert web.get("/api/choices").status_code == 200
    assert web.get("/api/choices", headers={"Origin": "http://other.test"}).status_code == 403
    assert web.get("/api/choices", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403


def test_without_the_token_nothing_is_given(locked):
    with client_of(locked) as client:
        client.cookies["thztomo_session"] = "stale"
        for path in ("/api/events", "/api/scans", "/api/choices"):
            assert client.get(path).status_code == 401
        for path in ("/", "/scans/1/report", "/scans/1/file"):
            assert client.get(path).headers["Location"].startswith("/sign-in")
        assert client.post("/api/rig/home", headers=from_page(client)).status_code == 401
        assert client.get("/sign-in", headers={"Host": "rig.test"}).status_code == 200


def test_large_bodies_are_refused(web):
    def in_pieces():
        yield from [b" " * 2**17] * 3

    assert web.post("/api/estimate", content=in_pieces(), headers=from_page(web)).status_code == 413
    with socket.create_connection(("127.0.0.1", web.base_url.port), 60) as connection:
        head = "POST /api/uploads?name=a.stl HTTP/1.1\r\nHost: localhost\r\n"
        head += f"Origin: http://localhost\r\nContent-Length: {MAX_CAD_BYTES + 1}\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("uploads?name=a.dxf", b"hello", 422, "a.dxf"),
        ("uploads?name=a.stl", b"", 422, "empty"),
        ("uploads?name=a.toml&axis=left", PART, 422, "axis"),
        ("drawing", b"{", 422, "truncated"),
        ("drawing", b'{"source": "\xff"}', 422, "utf-8"),
        ("drawing", b'{"source": "sample:nothing"}', 422, "no drawing"),
        ("drawing", b'{"source": "upload:old"}', 410, "Open the file again"),
        ("estimate", b'{"angles": "many"}', 422, "angles"),
        ("rig/dance", b"", 404, "Not Found"),
        ("scans/0/abort", b"", 404, "no such scan"),
        ("rig/pause", b"", 503, "does not answer"),
    ],
)
def test_bad_requests_get_a_plain_cause(web, path, body, status, cause):
    response = web.post(f"/api/{path}", content=body, headers=from_page(web))
    assert response.status_code == status
    assert cause.lower() in response.json()["error"].lower()


def test_a_drawing_in_another_encoding_is_the_same_drawing(web):
    def drawn(data):
        source = web.post("/api/uploads?name=ROD.TOML", content=data, headers=from_page(web)).json()
        return web.post("/api/drawing", json=source, headers=from_page(web)).json()

    clean = drawn(PART)
    assert clean["size_mm"] == pytest.approx([18, 18])
    assert drawn(PART.decode().replace("\n", "\r\n").encode("utf-16")) == clean
