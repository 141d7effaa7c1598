"""Transcripts worked out from the makers' descriptions of their protocols."""

from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulator.rigs import HandRig, exchange, talker
from thztomo.simulator import Fault
from thztomo.simulator._settings import Quirk
from thztomo.simulator.emulators import PiChain, Smc100Chain, ZaberChain

WAIT = object()


def chain(make, quirks=()):
    """The translation stage at address 1, the rotation stage at 2."""
    rig, quirks = HandRig(), frozenset(quirks)
    axes = [rig.axes["translation"], rig.axes["rotation"]]
    if make == "smc100":
        return rig, Smc100Chain(axes, quirks, rig.clock)
    return rig, {"zaber": ZaberChain, "pi": PiChain}[make](axes, quirks)


def play(make, steps, quirks=()):
    """A step is a line, a line and its reply, WAIT, or a fault. Returns the last reply."""
    rig, emulator = chain(make, quirks)
    say, reply = talker(emulator, "\n" if make == "pi" else "\r\n"), None
    for step in steps:
        if step is WAIT:
            rig.wait()
        elif isinstance(step, Fault):
            rig.faults.inject(step)
        elif isinstance(step, str):
            reply = say(step)
        else:
            assert (step[0], say(step[0])) == step
    return reply


def fault(kind):
    return Fault(kind=kind, device="translation")


HOME = {
    "zaber": ["/home", WAIT],
    "pi": ["SVO 1 1", "FRF 1", WAIT],
    "smc100": ["1OR", WAIT],
}


def test_zaber():
    play(
        "zaber",
        [
            ("/1 1 get pos", "@01 1 OK IDLE WR 503937"),
            ("/1 move abs 5", "@01 0 RJ IDLE WR BADDATA"),
            ("/1 home", "@01 0 OK BUSY WR 0"),
            WAIT,
            ("/", "@01 0 OK IDLE -- 0\r\n@02 0 OK IDLE WR 0"),
            ("/1:CF", "@01 0 OK IDLE -- 0:8D"),
            ("/1:CE", ""),
            ("/3", ""),
            ("/1 2 home", "@01 2 RJ IDLE -- BADAXIS"),
            ("/1 1 100", "@01 1 RJ IDLE -- BADMESSAGEID"),
            ("/1 1 7 dance", "@01 1 07 RJ IDLE -- BADCOMMAND"),
            ("/1 1 get comm.alert", "@01 1 RJ IDLE -- DEVICEONLY"),
            ("/1 move abs 503938", "@01 0 RJ IDLE -- BADDATA"),
            ("/1 move abs 1.5", "@01 0 RJ IDLE -- BADDATA"),
            ("/1 get maxspeed", "@01 0 OK IDLE -- 330260"),
            ("/2 get limit.cycle.dist", "@02 0 OK IDLE WR 1536000"),
            ("/1 move abs 2000", "@01 0 OK BUSY -- 0"),
            ("/1 move abs 1000", "@01 0 OK BUSY NI 0"),
            WAIT,
            "/1 move rel -10",
            WAIT,
            ("/1 get pos", "@01 0 OK IDLE -- 990"),
            fault("stall"),
            "/1 move max",
            WAIT,
            ("/1 warnings clear", "@01 0 OK IDLE -- 01 FS"),
            fault("lost_reference"),
            ("/1 warnings", "@01 0 OK IDLE WR 01 WR"),
        ],
    )


def test_pi():
    play(
        "pi",
        [
            ("MOV 1 5", ""),
            ("ERR?", "5"),
            ("ERR?", "0"),
            "SVO 1 1",
            "FRF 1",
            ("\x07", "\xb0"),
            WAIT,
            ("\x07", "\xb1"),
            ("FRF? 1", "1=1"),
            ("2 FRF? 1", "0 2 1=0"),
            "MOV 1 251",
            ("ERR?", "7"),
            "MOV 1 nan",
            ("ERR?", "25"),
            "MOV 2 5",
            ("ERR?", "15"),
            "MOV 1 12.5",
            ("1 \x05", "0 1 1"),
            ("ONT? 1", "1=0"),
            WAIT,
            ("POS?", "1=+0012.500000"),
            ("\x18", ""),
            ("ERR?", "10"),
            fault("limit"),
            "MVR 1 100",
            WAIT,
            ("ERR?", "216"),
        ],
    )
    *lines, last = play("pi", ["HLP?"]).split("\n")
    assert all(line.endswith(" ") for line in lines)
    assert "MOV " in lines
    assert not last.endswith(" ")


def test_smc100():
    play(
        "smc100",
        [
            ("1TS", "1TS00000A"),
            ("1PA5", ""),
            ("1TE", "1TEH"),
            ("1TE", "1TE@"),
            "1 or",
            ("1TS?", "1TS00001E"),
            WAIT,
            ("1TS", "1TS000032"),
            ("2TS", "2TS00000A"),
            "1OR",
            ("1TE", "1TEK"),
            "1PA251",
            ("1TE", "1TEG"),
            ("1PT200", "1PT2.25"),
            "1PA12.5",
            ("1TS", "1TS000028"),
            "1PA13",
            ("1TE", "1TEM"),
            WAIT,
            ("1TP", "1TP12.5"),
            fault("stall"),
            "1PR10",
            WAIT,
            ("1TS", "1TS00203D"),
            ("1TS", "1TS00003D"),
            "MM1",
            ("1TS", "1TS000034"),
            "1RS",
            ("1TS", ""),
            WAIT,
            ("1TS", "1TS00000A"),
        ],
    )


STALLED_PI = [*HOME["pi"], fault("stall"), "MOV 1 50", WAIT]
QUIRKS = {
    "zaber_alerts": (["/1 home", WAIT, ""], "", "!01 1 IDLE --"),
    "zaber_answers_bad_checksum": (["/1:00"], "", "@01 0 RJ IDLE WR BADCHECKSUM"),
    "zaber_answers_muted_id": (["/1 0 --"], "", "@01 0 -- OK IDLE WR 0"),
    "zaber_clears_reference_warning": (
        ["/1 warnings clear"],
        "@01 0 OK IDLE WR 01 WR",
        "@01 0 OK IDLE -- 01 WR",
    ),
    "zaber_moves_unhomed": (["/1 move rel -5"], "@01 0 RJ IDLE WR BADDATA", "@01 0 OK BUSY WR 0"),
    "zaber_no_checksums": (
        ["/1 home", WAIT, "/1:CF"],
        "@01 0 OK IDLE -- 0:8D",
        "@01 0 OK IDLE -- 0",
    ),
    "zaber_position_wraps": (
        [*HOME["zaber"], "/2 move abs 1536007", WAIT, "/2 get pos"],
        "@02 0 OK IDLE -- 1536007",
        "@02 0 OK IDLE -- 7",
    ),
    "zaber_silent_interruption": (
        [*HOME["zaber"], "/1 move max", "/1 move min"],
        "@01 0 OK BUSY NI 0",
        "@01 0 OK BUSY -- 0",
    ),
    "zaber_displacement_stays": (
        [*HOME["zaber"], fault("pushed"), "/1", "/1 move abs 0"],
        "@01 0 OK BUSY -- 0",
        "@01 0 OK BUSY WM 0",
    ),
    "zaber_driver_enables_itself": (
        [*HOME["zaber"], fault("motor_off"), "/1 warnings clear", "/1 move max"],
        "@01 0 RJ IDLE FO DRIVERDISABLED",
        "@01 0 OK BUSY -- 0",
    ),
    "pi_first_axis_unused": (["SAI? ALL"], "1", "1 \n2"),
    "pi_halt_stops_referencing": (["SVO 1 1", "FRF 1", "HLT 1", WAIT, "FRF? 1"], "1=1", "1=0"),
    "pi_needs_eax": (["SVO 1 1", "SVO? 1"], "1=1", "1=0"),
    "pi_keeps_first_error": (["DANCE", "STP", "ERR?"], "10", "2"),
    "pi_off_target_after_stop": ([*HOME["pi"], "MOV 1 50", "STP", "ONT?"], "1=1", "1=0"),
    "pi_servo_on_at_power_up": (["SVO?"], "1=0", "1=1"),
    "pi_servo_survives_error": ([*STALLED_PI, "SVO?"], "1=0", "1=1"),
    "pi_answers_failed_query": (["1 POS? 9"], "", "0 1 "),
    "smc100_error_stays": (["1XX", "1TE", "1TE"], "1TE@", "1TEA"),
    "smc100_limit_disables": (
        [*HOME["smc100"], fault("limit"), "1PA50", WAIT, "1TS"],
        "1TS00020F",
        "1TS00023D",
    ),
    "smc100_stopped_homing_resets": (["1OR", "ST", "1TS"], "1TS00000B", "1TS00000A"),
    "smc100_stray_bytes": (["1RS"], "", "\x00\xfe\x00"),
}


@pytest.mark.parametrize("quirk", [q for q in get_args(Quirk) if q.split("_")[0] in HOME])
def test_unconfirmed_behaviour_can_be_switched(quirk):
    make, (steps, usual, switched) = quirk.split("_")[0], QUIRKS[quirk]
    assert play(make, steps) == usual
    assert play(make, steps, [quirk]).partition(":")[0] == switched


WORDS = "/ /1 1 2 -- : move abs vel set accel get pos MOV VEL POS? PA VA 1PT ST ? -1 0 1e99 ² \x18"


@pytest.mark.parametrize(
    ("make", "probe", "start"),
    [("zaber", b"/2\n", b"@02"), ("pi", b"CSV?\n", b"2.0"), ("smc100", b"1VE\r\n", b"1VE")],
)
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.sampled_from([*WORDS.encode("latin-1").split(), b"\n", b" "]) | st.binary()))
def test_nonsense_leaves_a_controller_answering(make, probe, start, pieces):
    rig, emulator = chain(make)
    exchange(emulator, b" ".join(pieces) + b"\n")
    rig.wait()
    exchange(emulator, b"")
    assert exchange(emulator, probe).startswith(start)
