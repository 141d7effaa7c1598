"""The simulator as a child process that cannot outlive its parent."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Self

import msgspec

from ..recon import InputError
from ._control import Control
from ._settings import SimulatorSettings, Wiring, as_line

_EXIT_TIMEOUT_S = 10.0


class SimulatorProcess:
    """Runs from `with` to its end. Ports are links in `directory`, by default a temporary one."""

    wiring: Wiring
    control: Control

    def __init__(self, settings: SimulatorSettings, *, directory: str | Path | None = None) -> None:
        self._order = as_line((settings, None if directory is None else str(directory)))

    @property
    def pid(self) -> int:
        return self._child.pid

    def __enter__(self) -> Self:
        # The child ends when its input closes, which it does however this process dies. In a
        # session of its own it misses Ctrl-C, and so is still there while drivers stop the axes.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}._child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            self.wiring = self._greet()
        except BaseException:
            self.__exit__()
            raise
        self.control = Control(self.wiring.control)
        return self

    def __exit__(self, *_: object) -> None:
        for pipe in (self._child.stdin, self._child.stdout):
            with suppress(BrokenPipeError):
                if pipe:
                    pipe.close()
        try:
            self._child.wait(_EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()

    def wait(self) -> int:
        """Block until the simulator ends by itself, which only a fault or a signal makes it do."""
        return self._child.wait()

    def _greet(self) -> Wiring:
        assert self._child.stdin and self._child.stdout
        self._child.stdin.write(self._order)
        self._child.stdin.flush()
        line = self._child.stdout.readline()
        if not line:
            raise ChildProcessError(f"the simulator ended with code {self.wait()} while starting")
        answer: Wiring | str = msgspec.convert(json.loads(line), Wiring | str)
        if isinstance(answer, str):
            raise InputError(answer)
        return answer
