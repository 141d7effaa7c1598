"""Framing, against replies written out by hand from the protocols' descriptions."""

import socket
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.drivers.scripted import scripted_link
from thztomo.drivers import BadReply, Channel, Link, RigFault, StageSettings
from thztomo.drivers.core import Bracket, Clock
from thztomo.drivers.front_ends._acquisition_block import parse_acquisition
from thztomo.drivers.front_ends._scpi import ScpiChannel
from thztomo.drivers.stages import PiStage, ZaberStage
from thztomo.drivers.stages._zaber import checksum


class MicrometreSteps(StageSettings, frozen=True, kw_only=True):
    microstep = 0.001


def zaber(link):
    return ZaberStage(link, MicrometreSteps(driver="zaber", port=link.port))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 0 00", "00"),
        ("1 1 03 home", "32"),
        ("1 1 10 get pos", "2B"),
        ("01 0 OK IDLE -- 0", "8D"),
    ],
)
def test_zaber_checksum_is_the_vendors(text, expected):
    assert checksum(text) == expected


def test_zaber_takes_only_its_own_reply():
    def answer(line):
        number = line.split()[2]
        return (
            f"!01 1 IDLE --\r\n#01 1 {number} info\r\n\xff\0junk\r\n@02 1 {number} OK IDLE -- 1\r\n"
            f"@01 1 77 OK IDLE -- 2\r\n@01 1 7@01 1 {number} OK IDLE -- 12500\r\n"
        ).encode("latin-1")

    with scripted_link(answer) as link:
        assert zaber(link).position() == 12.5


def test_zaber_asks_again_after_a_wrong_checksum():
    digits = iter(["92500", "12500"])

    def answer(line):
        head = f"01 1 {line.split()[2]} OK IDLE -- "
        return f"@{head}{next(digits)}:{checksum(head + '12500')}\r\n".encode()

    with scripted_link(answer) as link:
        assert zaber(link).position() == 12.5


def test_zaber_finds_a_lost_reference_behind_a_graver_warning():
    def answer(line):
        data = "02 WV WR" if "warnings" in line else "305381"
        return f"@01 1 {line.split()[2]} OK IDLE WV {data}\r\n".encode()

    with scripted_link(answer) as link:
        assert not zaber(link).state().homed


@pytest.mark.parametrize(
    ("every_axis", "mask"), [(b"0 2 U \nX \nY \nZ\n", 4), (b"", 2)], ids=["listed", "refused"]
)
def test_pi_reads_a_list_of_axes_and_padded_numbers(every_axis, mask):
    replies = {
        "2 CSV?": b"0 2 2.0\n",
        "2 *IDN?": b"0 2 (c)2015 Physik Instrumente, C-884, 1, 1.0\n",
        "2 SAI?": b"0 2 X \nY \nZ\n",
        "2 SAI? ALL": every_axis,
        "2 ERR?": b"0 2 0\n" if every_axis else b"0 2 1\n",
        "2 POS? Y": b"0 2 Y=+0012.5000\n",
    }
    with scripted_link(replies.get) as link:
        stage = PiStage(link, StageSettings(driver="pi", port=link.port, address=2, axis="Y"))
        stage.connect()
        assert stage._axis_bit == mask
        assert stage.position() == 12.5
        other = PiStage(link, StageSettings(driver="pi", port=link.port, address=2, axis="W"))
        with pytest.raises(RigFault, match="no axis W; there are X, Y, Z"):
            other.connect()


@pytest.mark.parametrize(("has_switch", "reach"), [(1, (8, 8)), (0, (-2, -2)), (None, (0, 20))])
def test_pi_homes_at_its_reference_switch_or_its_limit_or_does_not_say(has_switch, reach):
    known = {"CSV?": "2.0", "TMN? 1": "1=0", "TMX? 1": "1=20"}
    if has_switch is not None:
        known |= {
            "SPA? 1 0x16": "1 0X16=8.0",
            "SPA? 1 0x17": "1 0X17=10",
            "TRS? 1": f"1={has_switch}",
        }
    errors = []

    def answer(line):
        if line == "ERR?":
            return b"%d\n" % (errors.pop() if errors else 0)
        if line not in known:
            errors.append(2)
            return b""
        return f"{known[line]}\n".encode()

    with scripted_link(answer) as link:
        assert PiStage(link, StageSettings(driver="pi", port=link.port)).homing_reach() == reach


def test_a_silent_device_is_a_fault_that_names_the_port():
    with scripted_link(lambda _: b"", timeout_s=0.02) as link, pytest.raises(RigFault) as caught:
        Channel(link).query("ID", ".+")
    assert caught.value.cause == f"no reply on {link.port}"


def test_a_block_is_read_by_count():
    replies = {"GOOD?": b"#15a\nb\r\n\r\n", "LONG?": b"#12abc\n"}
    with scripted_link(replies.get) as link:
        assert ScpiChannel(link).block("GOOD?") == b"a\nb\r\n"
        with pytest.raises(BadReply, match="longer"):
            ScpiChannel(link).block("LONG?")


def test_an_address_has_one_user_at_a_time():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        first, second = (Link(port, Clock(), baud=1, timeout_s=10) for _ in range(2))
        first.open()
        with pytest.raises(RigFault, match="in use by another program"):
            second.open()
        first.close()
        second.open()
        second.close()


@pytest.mark.parametrize("port", ["tcp://", "tcp://127.0.0.1:port", "tcp://[", "a\0b"])
def test_a_malformed_port_is_a_fault_of_the_configuration(port):
    with pytest.raises(RigFault) as caught:
        Link(port, Clock(), baud=9600, timeout_s=1).open()
    assert caught.value.kind == "configuration"


def block(samples, *, flags=1 << 8, code=0, point_bytes=2, traces=1):
    points = samples[0].nbytes // point_bytes // traces.bit_count()
    header = struct.pack(
        "<HBBIIIIIBBIH", 64, 0, 1, flags, 0, len(samples), traces, points, point_bytes, code, 7, 16
    )
    return header + struct.pack("<8xQQQ", 5, 1000, 2000) + samples.tobytes()


def test_falling_sweeps_are_reversed_and_clipping_is_seen():
    raw = np.array([[1, 2, 3], [3, 2, -32768], [1, 2, 32752]], "<i2")
    taken = parse_acquisition(block(raw, flags=1 << 8 | 1 << 9))
    assert (taken.sweeps.samples * 32768).tolist() == [[1, 2, 3], [-32768, 2, 3], [1, 2, 32752]]
    assert taken.sweeps.saturated.tolist() == [False, True, True]
    assert (taken.trigger_ns, taken.delay_s, taken.period_s) == pytest.approx((5, 1e-6, 2e-6))


def test_complex_samples_of_the_first_trace():
    raw = np.array([[1, 2, 3, 4, 99, 99, 99, 99]], "<f4") / 8
    taken = parse_acquisition(block(raw, code=14, point_bytes=8, traces=0b11))
    assert (8 * taken.sweeps.samples).tolist() == [[1 + 2j, 3 + 4j]]
    assert not taken.sweeps.saturated.any()


def test_float_samples_saturate_at_one():
    raw = np.array([[0.99, -0.5], [0, -1], [1, 0], [np.nan, 0], [np.inf, 0]], "<f4")
    saturated = parse_acquisition(block(raw, code=10, point_bytes=4)).sweeps.saturated
    assert saturated.tolist() == [False, True, True, False, True]


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.integers(0, 63), st.integers(0, 255), st.integers(0, 96))
def test_a_damaged_block_is_refused_or_read_whole(place, value, length):
    damaged = bytearray(block(np.ones((2, 8), "<i2")))
    damaged[place] = value
    for data in (bytes(damaged), bytes(damaged[:length])):
        try:
            assert parse_acquisition(data).sweeps.samples.shape == (2, 8)
        except BadReply:
            continue


def test_a_slow_round_trip_does_not_move_the_clock_offset():
    bracket = Bracket()
    for sent_s, event_s, received_s in [(9.0, 0.0, 10.001), (10.999, 1.0, 13.0)]:
        bracket.narrow(sent_s, event_s, received_s)
    assert bracket.offset_s == pytest.approx(10.0)
    assert bracket.doubt_s(0.002) == pytest.approx(0.0, abs=1e-9)
    bracket.narrow(12.5, 2.0, 12.502)
    assert bracket.doubt_s(0.002) == pytest.approx(0.499)
