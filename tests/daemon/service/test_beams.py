"""Which beam a scan gets, and what the service says about it."""

import tomllib
from contextlib import closing
from types import SimpleNamespace

import msgspec
import pytest

from thztomo.daemon.acquisition import EXAMPLE_RIG_TOML, RigConfiguration
from thztomo.daemon.protocol import BeamInfo, ScanInfo, ScanRequest, ScanState
from thztomo.daemon.service._beams import BeamKeeper
from thztomo.daemon.service._job import Job
from thztomo.daemon.store import ScanRecord, Store
from thztomo.recon import Settings

BEAM = BeamInfo(
    id=1,
    measured_at=10.0,
    band_ghz=(70.0, 110.0),
    polarization="perpendicular",
    waist_mm=4.0,
    advice=(),
    warnings=(),
    beam_toml="",
)


def rig(**changes):
    table = tomllib.loads(EXAMPLE_RIG_TOML)["rig"]
    for device, keys in changes.items():
        table[device] |= keys
    return msgspec.convert(table, RigConfiguration)


def begun(keeper, scan_id, **fields):
    info = ScanInfo(
        id=scan_id, name="", state=ScanState.RUNNING, planned=1, expected_s=1, created_at=0
    )
    keeper.assign(job := Job(ScanRecord(info=info, slices=[]), ScanRequest(**fields)))
    return job


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "store.sqlite")) as store:
        gauge = begun(keeper := BeamKeeper(store, rig()), 1)
        store.add_scan(gauge.record, gauge.request, None)
        keeper.add(BEAM)
        yield store


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"front_end": {"start_ghz": 75.0}}, "band has changed"),
        ({"front_end": {"polarization": "parallel"}}, "polarization has changed"),
        ({"translation": {"zero_mm": 100.4}}, "zero, sign or microstep has changed"),
    ],
)
def test_a_beam_is_not_used_on_a_rig_that_has_changed(store, changes, cause):
    job = begun(keeper := BeamKeeper(store, rig(**changes)), 2)
    assert job.info.beam_id is None and cause in job.record.beam_warning
    assert not keeper.latest.in_use and cause in keeper.latest.problem


def test_a_scan_in_the_other_polarization_does_without_it(store):
    keeper = BeamKeeper(store, rig())
    assert begun(keeper, 2).info.beam_id == 1 and keeper.rig_for(ScanRequest()).beam_waist_mm == 4
    assert begun(keeper, 3, settings=Settings(polarization="parallel")).info.beam_id is None


def test_a_disagreement_is_told_until_a_later_scan_agrees(store):
    def after(scan_id, **diagnostics):
        keeper = BeamKeeper(store, rig())
        keeper.compare(
            begun(keeper, scan_id), SimpleNamespace(summary={"diagnostics": diagnostics})
        )
        assert keeper.latest.in_use and keeper.latest == BeamKeeper(store, rig()).latest
        return keeper.latest.problem

    assert after(2, beam_mismatch=1.4).startswith("Scan 2 no longer agrees")
    assert after(3).startswith("Scan 2 no longer agrees")
    assert after(4, beam_mismatch=0.3) is None


def test_a_second_look_at_an_old_gauge_does_not_displace_a_newer_beam(store):
    keeper = BeamKeeper(store, rig())
    keeper.add(msgspec.structs.replace(BEAM, id=9, measured_at=5.0))
    assert [(beam.id, beam.in_use) for beam in keeper.listed()] == [(1, True), (9, False)]
