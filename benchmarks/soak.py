"""Kills the daemon at random points, then runs many scans and watches memory and open files.

    python -m benchmarks.soak                      # 100 kills and 200 scans
    python -m benchmarks.soak --kills 5 --scans 20

It ends with an error at the first projection that is lost or wrong, and if resources grow.
"""

import argparse
import os
import random
import signal
import sys
import time
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from testbed.lab import Lab
from testbed.witness import Witness, assert_explains, block_request, replaying
from thztomo.daemon.cli.trial._daemon_process import DaemonProcess

KILL_SCAN_ANGLES = (10, 30, 90)
SHORT_SCAN_ANGLES = 10
QUEUED_SCANS = 2
LONGEST_LIFE_S = 3.0
SHARE_KILLED_NEAR_A_SCANS_END = 0.3
LONGEST_START_S = 1.5
SHARE_KILLED_WHILE_STARTING = 0.1
WARM_UP_SHARE = 0.25
FEWEST_SCANS_TO_JUDGE = 40
ALLOWED_GROWTH = 0.05
ORPHAN_PATIENCE_S = 10.0


@contextmanager
def watched_lab():
    with (
        TemporaryDirectory(prefix="thztomo-soak-") as folder,
        Lab(Path(folder), replaying()) as lab,
        closing(Witness(lab)) as witness,
    ):
        yield lab, witness


def children_of(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return [int(child) for task in tasks for child in _read(task / "children").split()]


def is_running(pid):
    return _read(Path(f"/proc/{pid}/stat")).rpartition(") ")[2][:1] not in ("", "Z", "X")


def _read(path):
    try:
        return path.read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def kill_and_check(lab):
    """The axes end at their own targets, and no worker stays behind."""
    workers = children_of(lab.pid)
    lab.kill()
    state = lab.simulator.control.wait_for_rest()
    for name, axis in state.axes.items():
        assert abs(axis.position - axis.target) < 1e-3, f"{name} is not at its target: {axis}"
    deadline = time.monotonic() + ORPHAN_PATIENCE_S
    while any(map(is_running, workers)):
        assert time.monotonic() < deadline, f"a worker outlived its daemon: {workers}"
        time.sleep(0.05)
    return {axis: state.started[axis] for axis in state.axes}


def restart_and_check(lab, witness, scan_ids, moves):
    """The queue is intact, a scan that was cut off says so, and nothing has moved unasked."""
    lab.start()
    status = lab.wait_for_status(lambda status: status.activity != "connecting")
    for scan_id in scan_ids:
        scan = lab.client.scan(scan_id)
        assert scan.state not in ("failed", "aborted", "running"), scan
        if scan.state == "interrupted":
            assert_explains(scan.fault, "without warning")
        witness.assert_nothing_lost(scan_id)
    assert status.rig_fault is None, status.rig_fault
    assert moves.items() <= lab.simulator.control.state().started.items(), "an axis moved unasked"


def _has_moved_on(scan, before):
    return scan.state != before and not scan.state.needs_rig


def soak_kills(kills, seed):
    chance, caught_in, scan_ids = random.Random(seed), Counter(), []
    with watched_lab() as (lab, witness):
        while caught_in.total() < kills:
            unfinished = lab.client.status().scans
            for _ in range(QUEUED_SCANS - len(unfinished)):
                scan_ids.append(lab.client.start(block_request(chance.choice(KILL_SCAN_ANGLES))).id)
            lab.client.resume()
            if chance.random() < SHARE_KILLED_NEAR_A_SCANS_END:
                oldest = lab.client.status().scans[0]
                lab.wait(oldest.id, lambda scan, before=oldest.state: _has_moved_on(scan, before))
            time.sleep(LONGEST_LIFE_S * chance.random() ** 2)
            unfinished = lab.client.status().scans
            caught_in[" + ".join(sorted({scan.state for scan in unfinished} - {"queued"}))] += 1
            moves = kill_and_check(lab)
            if caught_in.total() < kills and chance.random() < SHARE_KILLED_WHILE_STARTING:
                starting = DaemonProcess(["--config", str(lab.config_file)])
                time.sleep(chance.uniform(0, LONGEST_START_S))
                starting.stop(signal.SIGKILL)
                caught_in["starting"] += 1
            restart_and_check(lab, witness, scan_ids[-2 * QUEUED_SCANS :], moves)
            print(f"\rkill {caught_in.total()} of {kills}", end="", file=sys.stderr)

        lab.client.resume()
        for scan_id in scan_ids:
            assert lab.wait(scan_id, lambda scan: scan.state.is_final).state == "done"
            witness.assert_file_is_whole(scan_id)
        files = sorted(path.name for path in (lab.data_folder / "scans").iterdir())
        assert len(files) == len(scan_ids), files
        announced = sum(map(len, witness.announced.values()))
    print(file=sys.stderr)
    print(f"{kills} kills: {len(scan_ids)} scans whole, none of {announced} projections lost")
    for states, count in caught_in.most_common():
        print(f"  {count:3} while {states or 'idle'}")


def resources_of(pid):
    """Resident megabytes, open files and threads."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    files, threads = (len(list(Path(f"/proc/{pid}/{name}").iterdir())) for name in ("fd", "task"))
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6, files, threads


def soak_scans(scans):
    history = {"daemon": [], "worker": []}
    with watched_lab() as (lab, witness):
        for count in range(1, scans + 1):
            scan = lab.scan(block_request(SHORT_SCAN_ANGLES))
            witness.assert_file_is_whole(scan.id)
            history["daemon"].append(resources_of(lab.pid))
            history["worker"].append(resources_of(lab.worker_pid()))
            print(f"\rscan {count} of {scans}", end="", file=sys.stderr)
        assert lab.client.status().worker_restarts == 0, "the worker was restarted"

    # The least over a few scans: what comes and goes with the work in hand is no leak.
    window, warm = max(1, scans // 10), int(WARM_UP_SHARE * scans)
    print(file=sys.stderr)
    print(f"{scans} scans: least over scans {warm + 1} to {warm + window} -> the last {window}")
    is_flat = True
    for name, rows in history.items():
        early, late = np.min(rows[warm : warm + window], 0), np.min(rows[-window:], 0)
        print(
            f"  {name}: {early[0]:.1f} -> {late[0]:.1f} MB, {early[1]:.0f} -> {late[1]:.0f} "
            f"open files, {early[2]:.0f} -> {late[2]:.0f} threads"
        )
        is_flat &= bool((late - early <= [ALLOWED_GROWTH * early[0], 0, 0]).all())
    if scans < FEWEST_SCANS_TO_JUDGE:
        print(f"  (still warming up: growth is judged from {FEWEST_SCANS_TO_JUDGE} scans on)")
    return is_flat or scans < FEWEST_SCANS_TO_JUDGE


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--scans", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.kills > 0:
        soak_kills(options.kills, options.seed)
    if options.scans > 0 and not soak_scans(options.scans):
        sys.exit("memory, open files or threads grew")


if __name__ == "__main__":
    main()
