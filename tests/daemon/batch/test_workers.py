"""Batches whose worker processes die."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

from tests.daemon.batch.scans import (
    COMMAND,
    PATIENCE_S,
    strict_json,
    write_disc_drawing,
    write_disc_scan,
)
from thztomo.daemon.batch import Job, Processes, run_jobs
from thztomo.recon.files.cad import read_model
from thztomo.recon.pipeline import Settings

pytestmark = pytest.mark.slow


class Fatal:
    """Kills the process that receives it."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


def test_a_job_that_kills_its_worker_fails_alone(tmp_path):
    scan, model = (
        write_disc_scan(tmp_path / "a.npz"),
        read_model(write_disc_drawing(tmp_path / "a.toml")),
    )
    jobs = [Job(scan=scan, settings=Settings(), model=given) for given in (Fatal(), model)]
    with closing(Processes(len(jobs), 1)) as processes:
        outcomes = dict(run_jobs(jobs, processes))
    assert "a.npz: its worker process died 2 times, last with exit code -9" in outcomes[0].message
    assert outcomes[1].result.regions[0].n == pytest.approx(1.5, abs=0.003)


@contextmanager
def started(*words):
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_finishes_the_batch_when_a_worker_is_killed_in_mid_job(tmp_path):
    indices = [1.4, 1.5, 1.6]
    scans = [write_disc_scan(tmp_path / f"{n}.npz", n) for n in indices]
    drawing, node = (
        write_disc_drawing(tmp_path / "a.toml"),
        Path(__file__).with_name("dask_node.py"),
    )
    with ExitStack() as stack:

        def start_node(*arguments):
            process = stack.enter_context(started(sys.executable, "-P", node, *arguments))
            address = process.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            return process, address

        _, scheduler = start_node()
        doomed, _ = start_node(scheduler, "hang")
        options = ["--part", drawing, "-o", tmp_path / "out", "--json", "--scheduler", scheduler]
        batch = stack.enter_context(started(*COMMAND, "reconstruct", *scans, *options))
        assert doomed.stdout.readline() == "working\n"
        start_node(scheduler)
        os.kill(doomed.pid, signal.SIGKILL)
        report = strict_json(batch.communicate(timeout=PATIENCE_S)[0])
    assert (batch.returncode, report["failures"]) == (0, [])
    found = [result["regions"][0]["n"] for result in report["results"]]
    assert found == pytest.approx(indices, abs=0.003)
    assert len(list((tmp_path / "out").iterdir())) == 3
