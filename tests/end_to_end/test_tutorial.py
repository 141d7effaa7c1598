"""Follows docs/tutorial.md, by running its own blocks of shell commands in order."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from testbed.lab import PATIENCE_S
from thztomo.daemon._parent import end_with_parent
from thztomo.daemon.cli.trial._daemon_process import DaemonProcess
from thztomo.recon import read_reconstruction

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[2] / "docs/tutorial.md"
# Added to the page's configuration, whose last table is [service].
FREE_PORTS = 'log_format = "json"\n[network]\ncommand_port = 0\nevent_port = 0\n'


class Terminals(ExitStack):
    """The page's three terminals, in the current folder."""

    def __init__(self):
        super().__init__()
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self._environment = os.environ | {"PATH": path, "COLUMNS": "100"}
        self._daemon = None
        self._outputs = {}

    def run(self, block):
        if block.startswith("thztomo simulate"):
            self._simulate(block)
        elif block.startswith("thztomo serve"):
            self._serve(block)
        else:
            with self._shell(block, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as shell:
                output = shell.communicate(timeout=PATIENCE_S)[0]
            print(block, output)
            assert shell.returncode == (3 if "SN-2" in block else 0)
            self._outputs[block] = output

    def output_of(self, words):
        [output] = [output for block, output in self._outputs.items() if words in block]
        return output

    def _shell(self, script, **streams):
        return subprocess.Popen(
            ["bash", "-ec", script],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            text=True,
            preexec_fn=partial(end_with_parent, signal.SIGTERM),
            **streams,
        )

    def _simulate(self, block):
        simulator = self.enter_context(self._shell(f"exec {block}", stderr=subprocess.PIPE))
        self.callback(simulator.terminate)
        assert any(line.startswith("Running") for line in simulator.stderr)

    def _serve(self, block):
        if self._daemon:
            assert self._daemon.stop(signal.SIGINT) == 0
        else:
            Path("rig.toml").write_text(Path("rig.toml").read_text() + FREE_PORTS)
        self._daemon = self.enter_context(DaemonProcess(shlex.split(block)[2:]))
        self._environment["THZTOMO_ADDRESS"] = self._daemon.wait_for_log("ready")["commands"]


def follow(text):
    with Terminals() as terminals:
        for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
            terminals.run(block)
    return terminals


def test_the_first_steps_find_the_axis_and_the_rod(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(PAGE.read_text().split("## 4. ")[0])
    zeros = read_reconstruction("zeros.h5")
    assert zeros.pose.axis_offset_mm == pytest.approx(1.5, abs=0.4)
    rows, columns = np.nonzero(zeros.n - 1 > (zeros.n.max() - 1) / 2)
    assert (zeros.x_mm[columns].mean(), zeros.y_mm[rows].mean()) == pytest.approx((12, 7), abs=1)
    assert "zero_mm = 126.3" in Path("rig.toml").read_text()


@pytest.mark.timeout(600)
def test_the_whole_tutorial_leads_to_a_pass_and_a_fail(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    terminals = follow(PAGE.read_text())
    known = re.search(r"bar +(\S+) ± \S+ +(\S+) ±", terminals.output_of("thztomo scan bar.toml"))
    assert float(known[1]) == pytest.approx(1.502, abs=0.002)
    assert float(known[2]) == pytest.approx(0.018, abs=0.01)
    assert "PASS: SN-1" in terminals.output_of("SN-1")
    void = re.search(r"at \((\S+), (\S+)\) mm, about (\S+) mm", terminals.output_of("SN-2"))
    assert [float(number) for number in void.groups()] == pytest.approx([2, 1, 2], abs=0.4)
    assert "1 fail, 0 inconclusive" in terminals.output_of("thztomo lot")
