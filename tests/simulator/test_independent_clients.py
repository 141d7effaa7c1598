"""The emulators against clients that others wrote. None of them searches for devices."""

import io
import warnings
from contextlib import closing

import numpy as np
import pystages
import pytest
from pipython import GCSDevice, GCSError, pitools
from pipython.pidevice.interfaces.piserial import PISerial
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz import ZNA
from zaber_motion import (
    CommandFailedException,
    DeviceDbSourceType,
    Library,
    MovementFailedException,
)
from zaber_motion.ascii import Connection, TriggerAction, TriggerCondition

from tests.simulator.rigs import HandRig, bar_file, exchange
from thztomo.drivers.front_ends._acquisition_block import parse_acquisition
from thztomo.simulator import AxisSettings, Control, Fault, FrontEndSettings, SimulatorSettings
from thztomo.simulator._server import SimulatorServer
from thztomo.simulator.emulators import FmcwRadar

with warnings.catch_warnings(action="ignore"):  # its docstrings have invalid escapes
    from twopilabs.sense.x1000 import SenseX1000
    from twopilabs.utils.scpi import ScpiResource, ScpiSerialTransport
    from twopilabs.utils.scpi.scpi_exceptions import ScpiErrorException

TIMEOUT_MS = 60_000


@pytest.mark.parametrize("quirks", [[], ["zaber_alerts", "zaber_no_checksums"]])
def test_zaber_motion_drives_two_stages_on_one_port(tmp_path, quirks):
    Library.set_device_db_source(DeviceDbSourceType.FILE, str(tmp_path / "devices.sqlite"))
    shared = AxisSettings(port="stages")
    settings = SimulatorSettings(
        clock_rate=1000, rotation=shared, translation=shared, quirks=frozenset(quirks)
    )
    with (
        SimulatorServer(settings, tmp_path) as bench,
        Connection.open_serial_port(str(tmp_path / "stages"), direct=True) as connection,
    ):
        control = Control(bench.wiring.control)
        connection.default_request_timeout = TIMEOUT_MS
        rotation, translation = (connection.get_device(address).get_axis(1) for address in (1, 2))
        assert not translation.is_homed()
        with pytest.raises(CommandFailedException, match="BADDATA"):
            translation.move_absolute(1000)
        for axis in (rotation, translation):
            axis.home()
            assert axis.is_homed()
        translation.settings.set("maxspeed", 200_000)
        rotation.move_absolute(384_000)
        translation.move_absolute(320_000)
        assert translation.get_position() == 320_000
        axes = control.state().axes
        assert (axes["rotation"].value, axes["translation"].value) == pytest.approx((90, 33.75))

        translation.move_velocity(10)
        assert translation.is_busy()
        translation.stop()
        assert control.state().at_rest
        control.inject(Fault(kind="stall", device="translation"))
        with pytest.raises(MovementFailedException, match="FS"):
            translation.move_absolute(0)
        translation.warnings.clear_flags()
        translation.driver_disable()
        assert translation.warnings.get_flags() == {"FO"}
        translation.driver_enable()
        assert not translation.warnings.get_flags()

        triggers = translation.device.triggers
        for level in (0, 1):
            assert not bench.rig.axes["translation"].signals_motion
            trigger = triggers.get_trigger(triggers.get_number_of_triggers() - level)
            trigger.fire_when_setting(1, "motion.busy", TriggerCondition.EQ, level)
            trigger.on_fire(TriggerAction.A, 0, f"io set do 1 {level}")
            trigger.enable()
        assert bench.rig.axes["translation"].signals_motion


@pytest.mark.parametrize("quirks", [[], ["pi_first_axis_unused", "pi_needs_eax"]])
def test_pipython_starts_moves_and_stops_a_stage(tmp_path, quirks):
    settings = SimulatorSettings(
        clock_rate=1000, translation=AxisSettings(make="pi"), quirks=frozenset(quirks)
    )
    with (
        SimulatorServer(settings, tmp_path) as server,
        GCSDevice(gateway=PISerial(str(tmp_path / "translation"), 115200)) as device,
    ):
        control = Control(server.wiring.control)
        [axis] = device.axes
        pitools.startup(device, refmodes=["FRF"])
        assert device.qFRF(axis)[axis]
        assert device.qTRS(axis)[axis]
        device.MOV(axis, 137.5)
        pitools.waitontarget(device, axis, polldelay=0.001)
        assert device.qPOS(axis)[axis] == 137.5
        assert control.state().axes["translation"].value == pytest.approx(12.5)
        with pytest.raises(GCSError, match="out of limits"):
            device.MOV(axis, 300)

        control.inject(Fault(kind="crawl", device="translation"))
        device.FRF(axis)
        assert device.IsMoving(axis)[axis]
        assert not device.IsControllerReady()
        device.StopAll(noraise=True)
        assert control.state().at_rest

        device.CTO(1, 2, axis)
        device.CTO(1, 3, 6)
        assert not server.rig.axes["translation"].signals_motion
        device.TRO(1, True)
        assert server.rig.axes["translation"].signals_motion


@pytest.mark.parametrize("make", ["pi", "smc100"])
def test_pystages_drives_two_controllers_on_one_port(tmp_path, make):
    shared = AxisSettings(make=make, port="stages")
    settings = SimulatorSettings(clock_rate=1000, rotation=shared, translation=shared)
    with SimulatorServer(settings, tmp_path) as server:
        control, port = Control(server.wiring.control), str(tmp_path / "stages")
        # It homes a PI stage on a limit switch, which the turntable does not have.
        stage = pystages.PI(port, addresses=[2]) if make == "pi" else pystages.SMC100(port, [1, 2])
        with closing(stage.serial if make == "pi" else stage.link.serial):
            stage.home(wait=True)
            target = pystages.Vector(*[90.0, 140.25][-stage.num_axis :])
            stage.move_to(target, wait=True)
            assert stage.position.data == target.data
            assert control.state().axes["translation"].value == pytest.approx(15.25)
            control.inject(Fault(kind="crawl", device="translation"))
            stage.move_to(pystages.Vector(dim=stage.num_axis), wait=False)
            assert stage.is_moving
            stage.stop()
            assert control.wait_for_rest().axes["translation"].value > 15


def test_the_twopilabs_client_and_the_driver_read_the_same_unusual_block():
    rig = HandRig(quirks=frozenset(["fmcw_float_samples", "fmcw_supplemental_data"]))
    radar = FmcwRadar(rig)
    exchange(radar, b"SENS:SWE:COUN 3;:INIT\n")
    rig.wait()
    reply = exchange(radar, b"CALC:DATA?\n")
    block = reply[2 + int(reply[1:2]) : -2]
    stream = io.BytesIO(block)
    data = SenseX1000.AcqData._from_stream(stream, SenseX1000.AcqHeader._from_stream(stream), 0, 3)
    assert stream.read() == b""
    assert data.supplemental_data[0][2, 0].tolist() == [21.5, 45, 1013]
    assert 0.3 < data.array.max() < 0.6
    assert parse_acquisition(block).sweeps.samples.tolist() == data.array[:, 0].tolist()


def test_the_twopilabs_client_reads_sweeps_and_their_timing(tmp_path):
    with SimulatorServer(SimulatorSettings(clock_rate=10), tmp_path) as bench:
        resource = ScpiResource(ScpiSerialTransport, bench.wiring.front_end.port)
        with SenseX1000.open_device(resource, timeout=TIMEOUT_MS / 1000) as radar:
            radar.core.rst()
            radar.sense.frequency_start(75e9)
            radar.sense.frequency_stop(105e9)
            radar.sense.sweep_time(400e-6)
            radar.sense.sweep_count(4)
            radar.sense.sweep_period(0.001)
            radar.sense.sweep_mode(SenseX1000.SweepMode.ALTERNATING)
            radar.calc.trace_list([0])
            assert (radar.sense.sweep_points(), radar.sense.frequency_center()) == (400, 90e9)
            assert radar.trigger.source() == SenseX1000.TrigSource.IMMEDIATE
            with pytest.raises(ScpiErrorException):
                radar.sense.frequency_stop(182e9)
            assert radar.calc.data() is None

            before_s = radar.system.utc()
            data = radar.initiate.immediate_and_receive().read()
            stamps_ns = np.array(data.timestamps).astype(np.int64)
            assert before_s <= stamps_ns[0] / 1e9 <= radar.system.utc()

    assert np.diff(stamps_ns).tolist() == [1_000_000] * 3
    assert data.sweep_dirs == [1, -1, 1, -1]
    assert data.freq_axes[1][[0, -1]].tolist() == [105e9, 75e9]
    rising, falling = data.array[:2, 0].astype(float)
    assert np.corrcoef(rising, falling[::-1])[0, 1] > 0.9999
    assert np.abs(np.fft.rfft(rising)).argmax() == round(600 * 30 / 299.792458)


@pytest.mark.parametrize(("make", "client"), [("keysight_pna", PNA), ("rohde_schwarz", ZNA)])
def test_scikit_rf_measures_a_slab(tmp_path, make, client):
    front_end = FrontEndSettings(make=make, gain_drift=0, path_drift_mm=0)
    with SimulatorServer(
        SimulatorSettings(clock_rate=1000, front_end=front_end, bench="ideal", beam_waist_mm=8),
        tmp_path,
    ) as bench:
        control = Control(bench.wiring.control)
        for name, position in ("rotation", 0), ("translation", 125):
            bench.rig.axes[name].home()
            control.wait_for_rest()
            bench.rig.axes[name].move_to(position)
            control.wait_for_rest()
        host, port = bench.wiring.front_end.port.split(":")
        analyser = client(f"TCPIP::{host}::{port}::SOCKET", backend="@py")
        with closing(analyser._resource):
            analyser.timeout = TIMEOUT_MS
            channel = analyser.ch1
            channel.freq_start, channel.freq_stop = 70e9, 110e9
            channel.npoints, channel.if_bandwidth = 101, 1000
            empty = channel.get_sdata(2, 1)
            control.inject(Fault(kind="blocked", device="front_end"))
            background = channel.get_sdata(2, 1)
            control.place(bar_file(tmp_path, n=1.5, alpha_per_cm=0.2, thickness_mm=10))
            slab = channel.get_sdata(2, 1)
            assert analyser.query("SYST:ERR?").startswith("0,")

    assert slab.f[[0, -1]].tolist() == [70e9, 110e9]
    s21 = ((slab.s - background.s) / (empty.s - background.s)).ravel()
    radians_per_ghz = np.polyfit(slab.f / 1e9, np.unwrap(np.angle(s21)), 1)[0]
    assert -radians_per_ghz * 299.792458 / (2 * np.pi) == pytest.approx(5, abs=0.05)
    assert np.mean(np.abs(s21) ** 2) == pytest.approx(0.96**2 * np.exp(-0.2), abs=0.005)
