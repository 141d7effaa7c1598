import re
from pathlib import Path

import msgpack
import msgspec
import numpy as np
import pytest

from thztomo.daemon import protocol
from thztomo.daemon.protocol import Projection, decode, encode

MANUAL = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()
MESSAGES = [
    kind
    for kind in map(vars(protocol).get, protocol.__all__)
    if isinstance(kind, type) and issubclass(kind, msgspec.Struct)
]

ON_THE_WIRE = {
    "topic": "projection",
    "version": 1,
    "sequence": 5,
    "scan_id": 2,
    "slice_index": 0,
    "index": 4,
    "angle_deg": 90.0,
    "tau": {"dtype": "<f4", "shape": [2], "data": b"\0\0\x80\x3f\0\0\0\x3f"},
    "d_mm": {"dtype": "<f4", "shape": [2], "data": b"\0\0\0\0\0\0\0\x40"},
    "snr_db": {"dtype": "<f4", "shape": [2], "data": bytes(8)},
    "flags": {"dtype": "|u1", "shape": [2], "data": b"\0\x02"},
}


def test_a_projection_has_the_documented_form():
    projection = decode(msgpack.packb(ON_THE_WIRE | {"added_later": 1}), protocol.Event)
    assert (projection.tau.tolist(), projection.d_mm.tolist()) == ([1, 0.5], [0, 2])
    assert msgpack.unpackb(encode(projection)) == ON_THE_WIRE


def test_arrays_travel_little_endian_and_in_c_order():
    array = np.arange(6, dtype=">f4").reshape(2, 3).T
    sent = msgpack.unpackb(encode(array))
    assert sent["dtype"] == "<f4"
    assert np.frombuffer(sent["data"], "<f4").tolist() == [0, 3, 1, 4, 2, 5]


@pytest.mark.parametrize("change", [{"dtype": "O"}, {"shape": [3]}, {"data": b"abc"}])
def test_an_unsound_array_is_refused(change):
    with pytest.raises(msgspec.ValidationError):
        decode(msgpack.packb(ON_THE_WIRE | {"tau": ON_THE_WIRE["tau"] | change}), Projection)


@pytest.mark.parametrize("kind", MESSAGES, ids=lambda kind: kind.__name__)
def test_the_manual_names_every_key(kind):
    keys = set(kind.__struct_fields__)
    if kind not in (protocol.Command, protocol.Control, protocol.Queueing):
        keys |= {kind.__struct_config__.tag} - {None}
    assert keys - set(re.findall(r"`(\w+)`", MANUAL)) == set()
