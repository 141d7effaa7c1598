import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import hilbert

from tests.simulator.rigs import HandRig, bar_file, exchange, talker
from thztomo.simulator import Fault, FrontEndSettings
from thztomo.simulator.emulators import FmcwRadar, KeysightPna, RohdeSchwarzVna

HEADER_BYTES = 128
RANGE_BIN_MM = 299.792458 / 40


def payload(reply):
    digits = int(reply[1:2])
    return reply[2 + digits :][: int(reply[2 : 2 + digits])]


def fetch(rig, radar):
    assert exchange(radar, b"*WAI;CALC:DATA?\n") == b""
    rig.wait(10)
    samples = payload(exchange(radar, b""))[HEADER_BYTES:]
    return np.frombuffer(samples, "<i2").reshape(-1, 512).astype(float)


def acquire(rig, radar):
    exchange(radar, b"INIT\n")
    return fetch(rig, radar)


def test_the_beat_of_a_slab_is_higher_by_its_extra_path(tmp_path):
    rig = HandRig(part=bar_file(tmp_path, n=1.5, thickness_mm=30))
    radar, peaks = FmcwRadar(rig), []
    for offset_mm in (-115, 0):
        rig.go(rotation=0, translation=offset_mm)
        beat = acquire(rig, radar)[0]
        peaks.append(np.abs(np.fft.rfft(beat * np.hanning(512), 64 * 511)).argmax() / 64)
    assert peaks[0] * RANGE_BIN_MM == pytest.approx(600, abs=3)
    assert (peaks[1] - peaks[0]) * RANGE_BIN_MM == pytest.approx(15, abs=0.25)


def test_each_sweep_sees_the_stage_where_it_was_however_late_it_is_fetched():
    rig = HandRig(front_end=FrontEndSettings(lag_s=0.004))
    radar = FmcwRadar(rig)
    rig.go(translation=0)
    exchange(radar, b"SENS:SWE:COUN 1500;PER 1 MS;:TRIG:SOUR EXT;:INIT\n")
    rig.wait()
    rig.axes["translation"].move_to(249)
    in_the_open = fetch(rig, radar).std(axis=1) > 3000
    # 12.5 mm in the first 0.25 s, then 100 mm/s to the beam stop's edge at 105 mm.
    assert in_the_open.tolist() == [sweep < 1175 - 4 for sweep in range(1500)]


def test_the_signal_has_the_stated_flaws():
    rig = HandRig()
    radar = FmcwRadar(rig)
    rig.go(translation=-115)
    exchange(radar, b"SENS:SWE:COUN 64\n")
    empty = acquire(rig, radar)
    rig.faults.inject(Fault(kind="blocked", device="front_end"))
    background = acquire(rig, radar).mean(0)
    rig.faults.inject(Fault(kind="saturated", device="front_end"))
    assert np.abs(acquire(rig, radar)).max() == 32768

    full_beam = 0.4 * 32768
    assert 20 * np.log10(empty.std(0).mean() / full_beam) == pytest.approx(-50, abs=0.3)
    assert 20 * np.log10(background.std() * 2**0.5 / full_beam) == pytest.approx(-30, abs=0.3)
    phase = np.unwrap(np.angle(hilbert(empty.mean(0) - background)))[20:-20]
    ramp = np.arange(phase.size)
    assert 0.4 < np.ptp(phase - np.polyval(np.polyfit(ramp, phase, 1), ramp)) < 1.2


def test_the_seed_decides_the_noise():
    rigs = [HandRig(seed=seed) for seed in (1, 1, 2)]
    first, again, other = (acquire(rig, FmcwRadar(rig)) for rig in rigs)
    assert (first == again).all()
    assert (first != other).any()


def test_scpi_syntax_and_errors():
    say = talker(FmcwRadar(HandRig()), "\r\n")
    assert say("sense:frequency:start 80 GHz;STOP 1e11;*OPC?;:SENS:FREQ:SPAN?") == "1;20000000000.0"
    assert say("CALC:DATA?") == "#10"
    refused = {
        "SENS:FREQU:STAR 8e10": -113,
        "SENS:FREQ:STAR 1e9": -222,
        "SENS:FREQ:STAR nan": -104,
        "SENS:FREQ:STAR": -109,
        "SENS:SWE:MODE ODD": -224,
        "INIT;INIT": -213,
        "ABOR": -113,
        "*RST;SENS:SWE:POIN MAX;COUN MAX;:INIT": -221,
    }
    for line, code in refused.items():
        assert say(line) == ""
        assert say("SYST:ERR:NEXT?;:SYST:ERR?").startswith(f"{code},")
    assert say("SYST:ERR?") == '0,"No error"'


def test_a_trigger_that_never_comes_does_not_deafen_the_unit():
    say = talker(FmcwRadar(HandRig()), "\n")
    assert say("TRIG:SOUR EXT;:INIT;*WAI;:CALC:DATA?") == ""
    assert say("*RST;*OPC?;SYST:ERR?") == '1;-410,"Query INTERRUPTED"'


def test_an_average_that_is_not_cleared_mixes_positions():
    rig = HandRig()
    say = talker(KeysightPna(rig), "\n")
    say("SENS:AVER:STAT ON;COUN 2")

    def level_at(offset_mm, preparation):
        rig.go(translation=offset_mm)
        say(f"{preparation};:SENS:SWE:MODE SING")
        rig.wait()
        return np.abs(np.array(say("CALC:DATA? SDATA").split(","), float).view(complex)).mean()

    assert level_at(0, "*CLS") == pytest.approx(1, abs=0.05)
    assert level_at(120, "*CLS") == pytest.approx(0.5, abs=0.05)
    assert level_at(120, "SENS:AVER:CLE") == pytest.approx(0.03, abs=0.01)


def test_completion_shows_in_the_status_byte():
    rig = HandRig()
    say = talker(RohdeSchwarzVna(rig), "\n")
    assert say("*ESE 1;INIT1:CONT 0;IMM;*OPC;*STB?") == "0"
    rig.wait()
    assert say("*STB?;*ESR?;*STB?") == "32;1;0"


def total_bytes(reply):
    return struct.unpack_from("<I", payload(reply), 8)[0]


def error_code(reply):
    return int(reply.partition(b",")[0])


TWO_QUICK_SWEEPS = b"SENS:SWE:COUN 2;PER 1 MS;:INIT;:SYST:ERR?"
ONE_SWEEP = b"INIT:CONT 0;IMM;*OPC?"
AVERAGED = b"SENS:AVER:STAT 1;COUN 9999;COUN 1000;:SENS:SWE:MODE SING;*OPC?"


@pytest.mark.parametrize(
    ("quirk", "instrument", "line", "look", "usual", "switched"),
    [
        ("scpi_answers_bad_query", KeysightPna, b"WHAT?", bytes, b"", b"\n"),
        ("scpi_clamps", KeysightPna, b"SENS:SWE:POIN 1;POIN?", bytes, b"201\n", b"2\n"),
        ("fmcw_line_end_after_empty_block", FmcwRadar, b"CALC:DATA?", bytes, b"#10", b"#10\r\n"),
        ("fmcw_total_excludes_header", FmcwRadar, b"INIT;*WAI;CALC:DATA?", total_bytes, 1152, 1024),
        ("fmcw_float_samples", FmcwRadar, b"INIT;*WAI;CALC:DATA?", total_bytes, 1152, 2176),
        ("fmcw_supplemental_data", FmcwRadar, b"INIT;*WAI;CALC:DATA?", total_bytes, 1152, 1208),
        ("fmcw_needs_error_next", FmcwRadar, b"SYST:ERR?", bool, True, False),
        ("fmcw_slow_retrace", FmcwRadar, TWO_QUICK_SWEEPS, error_code, 0, -221),
        ("vna_knows_error_next", KeysightPna, b"SYST:ERR:NEXT?", bool, False, True),
        ("vna_left_on_external_trigger", RohdeSchwarzVna, ONE_SWEEP, bytes, b"1\n", b""),
        ("vna_averaging_triggers_sweeps", KeysightPna, AVERAGED, bytes, b"1\n", b""),
        ("vna_no_line_end_after_block", KeysightPna, b"FORM REAL,64;:CALC:X?", len, 1615, 1614),
        ("vna_other_byte_order", RohdeSchwarzVna, b"FORM:BORD?", bytes, b"SWAP\n", b"NORM\n"),
    ],
)
def test_unconfirmed_behaviour_can_be_switched(quirk, instrument, line, look, usual, switched):
    for quirks, expected in ([], usual), ([quirk], switched):
        rig = HandRig(quirks=frozenset(quirks))
        emulator = instrument(rig)
        reply = exchange(emulator, line + b"\n")
        rig.wait(1)
        assert look(reply + exchange(emulator, b"")) == expected


WORDS = """SENS:FREQ:STAR SENS:FREQ:SPAN SENS:SWE:POIN SENS:SWE:MODE SENS:AVER INIT ABOR CALC:DATA?
CALC:PAR:DEL CALC:PAR:EXT FORM *RST *OPC? *ESE SDATA SING 'Trc1' ; ;: , ' MIN 0 -1 1e99 1e11 ²"""


@pytest.mark.parametrize("instrument", [FmcwRadar, KeysightPna, RohdeSchwarzVna])
@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.lists(st.sampled_from([*WORDS.encode("latin-1").split(), b"\n"]) | st.binary()))
def test_nonsense_leaves_a_front_end_answering(instrument, pieces):
    rig = HandRig()
    emulator = instrument(rig)
    emulator.receive(b" ".join(pieces) + b"\n")
    for _ in range(len(pieces) + 1):
        exchange(emulator, b"")
        rig.wait()
    assert b"simulated" in exchange(emulator, b"*IDN?\n").lower()
