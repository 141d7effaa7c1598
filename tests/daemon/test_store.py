import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from thztomo.daemon.protocol import ListScans, Projection, ScanInfo, ScanRequest, ScanState
from thztomo.daemon.store import (
    DataFolder,
    ScanRecord,
    SliceRecord,
    StorageError,
    Store,
    back_up,
    file_name,
)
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


def add_ended(store, scan_id, **fields):
    info = scan_info(id=scan_id, state=ScanState.DONE, **{"created_at": scan_id} | fields)
    store.add_scan(ScanRecord(info=info, slices=[]), ScanRequest(), None)


@pytest.mark.parametrize(
    ("filters", "found"),
    [
        ({"serial": "ÖL-1"}, [2]),
        ({"serial": "o\u0308l*"}, [3, 2]),
        ({"serial": "öl-[1]?"}, [3]),
        ({"serial": "old name"}, [4]),
        ({"serial": "%"}, []),
        ({"lot": "l1", "verdict": "fail"}, [3]),
        ({"recipe": "CLIP", "since": 2.0, "until": 3.0}, [2]),
        ({"lot": "L1", "before": 3}, [2]),
        ({"state": "done", "limit": 1}, [4]),
    ],
)
def test_a_search_ignores_case_and_knows_only_the_star(store, filters, found):
    add_ended(store, 2, serial="öl-1", lot="L1", recipe="Clip", verdict="pass")
    add_ended(store, 3, serial="Öl-[1]?", lot="L1", recipe="Clip", verdict="fail")
    add_ended(store, 4, name="Old Name")
    assert [scan.id for scan in store.search(ListScans(**filters))] == found


DIE_WHILE_MIGRATING = """
import itertools, os, pathlib, signal, sys
from thztomo.daemon.store import Store, _database

def die_halfway(text, calls=itertools.count()):
    if next(calls) == 2500:
        os.kill(os.getpid(), signal.SIGKILL)
    return text

_database.search_key = die_halfway
Store(pathlib.Path(sys.argv[1]))
"""


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone(), list(database.iterdump())


def test_a_migration_that_is_killed_midway_loses_nothing_and_is_done_again(tmp_path):
    path = Path(shutil.copy(FORMAT_1, tmp_path))
    # So many good parts to pin that the transaction overflows SQLite's cache and reaches the disk.
    with closing(sqlite3.connect(path)) as database, database:
        for table, columns in (
            ("scans", "NULL, 1, json_set(record, '$.info.id', i) FROM n, scans WHERE id = 1"),
            (
                "requests",
                "json_set(request, '$.compare_with', i - 1) FROM n, requests WHERE scan_id = 1",
            ),
        ):
            numbers = "WITH RECURSIVE n(i) AS (SELECT 3 UNION SELECT i + 1 FROM n WHERE i < 5000)"
            database.execute(f"{numbers} INSERT INTO {table} SELECT i, {columns}")
    before = dump(path)
    killed = subprocess.run([sys.executable, "-P", "-c", DIE_WHILE_MIGRATING, path])
    assert killed.returncode == -signal.SIGKILL and Path(f"{path}-wal").stat().st_size > 100_000
    assert dump(path) == before

    with closing(Store(path)) as store:
        [newest, good] = store.search(ListScans(serial="FIRST", limit=2))
        assert (newest.id, newest.pinned, good.pinned) == (5000, False, True)
        assert store.counts(2) == {0: 2} and store.hold() and store.latest_unjudged() == 5000


def test_a_store_of_format_2_is_read(tmp_path):
    with closing(Store(Path(shutil.copy(FORMAT_1.with_stem("store-2"), tmp_path)))) as store:
        waiting, second_look, measured = store.search(ListScans(lot="L1"))
        assert waiting.awaits_part and store.hold().by == ("Ann",)
        assert (measured.verdict, measured.superseded_by) == ("pass", second_look.id)
        assert measured.values[0].limits == pytest.approx((1.452, 1.552))
        assert store.recipes.get("BRACKET").version == measured.recipe_version == 1
        assert store.image(measured.id, 0).judgement.outcome == "pass"


def test_a_backup_is_whole_while_the_store_is_written_and_never_replaces_a_fuller_one(tmp_path):
    source, target, fresh = (DataFolder(tmp_path / name) for name in ("data", "copy", "fresh"))
    with source.claimed(), closing(Store(source.store_file)) as store:
        add_ended(store, 1)
        (source.scans / "a.h5").write_bytes(b"first")
        (source.scans / ".b.h5.12.partial").touch()
        with closing(sqlite3.connect(source.store_file)) as writer:
            writer.execute("DELETE FROM scans")  # Begun, and never committed.
            assert [back_up(source, target) for _ in range(2)] == [1, 0]
        add_ended(store, 2)
        (source.scans / "a.h5").write_bytes(b"with a result")
        assert back_up(source, target) == 1
        with pytest.raises(StorageError, match="in use by another daemon"):
            back_up(target, source)
    assert [file.read_bytes() for file in target.scans.iterdir()] == [b"with a result"]

    with fresh.claimed():
        Store(fresh.store_file).close()
    with pytest.raises(InputError, match="would lose them"):
        back_up(fresh, target)
    with closing(Store(target.store_file)) as restored:
        assert [scan.id for scan in restored.search(ListScans())] == [2, 1]
