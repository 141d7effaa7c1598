import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from thztomo.daemon.protocol import ListScans, Projection, ScanInfo, ScanRequest, ScanState
from thztomo.daemon.store import DataFolder, ScanRecord, SliceRecord, StorageError, Store, file_name
from thztomo.recon import InputError

FORMAT_1 = Path(__file__).parents[1] / "data" / "formats" / "store-1.sqlite"


def scan_info(**fields):
    defaults = {"id": 1, "name": "", "state": ScanState.RUNNING, "planned": 2, "expected_s": 1.0}
    return ScanInfo(**defaults | {"created_at": 86_461.0} | fields)


def projection(index):
    row = np.array([index, np.nan, 0.5], np.float32)
    flags = np.array([0, 2, 0], np.uint8)
    return Projection(
        scan_id=1,
        slice_index=0,
        index=index,
        angle_deg=90.0 * index,
        tau=row,
        d_mm=2 * row,
        snr_db=3 * row,
        flags=flags,
    )


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "odd ?#% name.sqlite")) as store:
        store.add_scan(ScanRecord(info=scan_info(), slices=[SliceRecord()]), ScanRequest(), "a")
        for index in range(2):
            store.add_projection(projection(index), np.full((3, 2), index + 1j, np.complex64))
        yield store


def test_another_connection_reads_what_was_added(store):
    with closing(Store(store.path, read_only=True)) as reader:
        readings = reader.readings(1, 0, offsets=3, first=1)
        assert reader.sweeps(1, 0, 3, 2)[:, 0, 0].tolist() == [1j, 1 + 1j]
    assert readings.angle_deg.tolist() == [90] and readings.flags.tolist() == [[0, 2, 0]]
    np.testing.assert_array_equal(readings.d_mm, [[2, np.nan, 1]])


def test_a_projection_cannot_be_stored_twice(store):
    with pytest.raises(StorageError):
        store.add_projection(projection(1), np.zeros((3, 2), np.complex64))
    assert store.counts(1) == {0: 2}


@pytest.mark.parametrize(("state", "kept"), [(ScanState.INSPECTING, 2), (ScanState.DONE, 0)])
def test_sweeps_are_kept_until_the_scan_has_ended(store, state, kept):
    store.update_scan(ScanRecord(info=scan_info(state=state), slices=[SliceRecord()]))
    assert len(store.sweeps(1, 0, 3, 2)) == kept
    assert store.counts(1) == {0: 2}


def test_a_store_of_format_1_is_read(tmp_path):
    with closing(Store(Path(shutil.copy(FORMAT_1, tmp_path)))) as store:
        assert [scan.state for scan in store.search(ListScans())] == ["paused", "done"]
        [paused] = store.unended_records()
        assert store.hold() and store.id_of("second") == paused.info.id == 2
        plan = store.request(2).plan
        sweeps = store.sweeps(2, 0, plan.offsets, plan.frequencies)
        assert len(sweeps) == len(store.readings(2, 0, plan.offsets).tau) == paused.info.measured
        assert store.image(1, 0).final


def test_a_newer_store_is_refused(store):
    with closing(sqlite3.connect(store.path)) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="version 3, from a newer thztomo"):
        Store(store.path)


def test_a_damaged_store_is_not_taken_for_an_empty_one(tmp_path):
    (damaged := tmp_path / "store.sqlite").write_bytes(b"damaged " * 1000)
    with pytest.raises(StorageError, match="not a database"):
        Store(damaged)
    assert damaged.read_bytes() == b"damaged " * 1000


def test_a_folder_is_claimed_once_and_cleared_of_drafts(tmp_path):
    folder = DataFolder(tmp_path)
    with folder.claimed():
        (folder.scans / ".a.h5.1234.partial").touch()
        with pytest.raises(StorageError, match="in use by another daemon"), folder.claimed():
            pass
        assert any(folder.scans.iterdir())
    with folder.claimed():
        assert not any(folder.scans.iterdir())


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("", ".h5"),
        ("部品", ".h5"),
        ("../Öl\nwanne.*", "-ol-wanne.h5"),
        ("x" * 200, f"-{'x' * 40}.h5"),
    ],
)
def test_any_name_gives_a_plain_file_name(name, ending):
    assert file_name(scan_info(name=name)) == f"19700102-000101-0001{ending}"
