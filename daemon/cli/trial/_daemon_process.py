"""`thztomo serve` as a child process."""

import json
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

from ..._parent import end_with_parent
from .._console import CommandError

_EXIT_TIMEOUT_S = 60.0


class DaemonProcess:
    """The configuration must ask for JSON logs: they tell the ports."""

    def __init__(
        self, options: Sequence[str], environment: Mapping[str, str] | None = None
    ) -> None:
        self.logs: list[dict[str, Any]] = []
        self._logged = threading.Condition()
        self._ended = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "thztomo.daemon.cli", "serve", *options],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=environment,
            process_group=0,
            preexec_fn=partial(end_with_parent, signal.SIGTERM),
        )
        self._reader = threading.Thread(target=self._read_logs, daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def wait_for_log(self, event: str, timeout_s: float = 120, **fields: Any) -> dict[str, Any]:
        """The latest such record. "ready" holds the addresses, as `commands` and `events`."""
        wanted = (fields | {"event": event}).items()

        def latest() -> dict[str, Any] | None:
            return next((log for log in reversed(self.logs) if wanted <= log.items()), None)

        with self._logged:
            self._logged.wait_for(lambda: latest() or self._ended, timeout_s)
            if record := latest():
                return record
        last_words = "\n".join(str(log["event"]) for log in self.logs[-20:])
        raise CommandError(f"the daemon never logged {event!r}. It said:\n{last_words}")

    def stop(self, number: signal.Signals = signal.SIGTERM) -> int:
        """Gives the exit status."""
        self.process.send_signal(number)
        try:
            self.process.wait(_EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self._reader.join(_EXIT_TIMEOUT_S)
        return self.process.wait()

    def _read_logs(self) -> None:
        assert self.process.stderr
        with self.process.stderr as lines:
            for line in lines:
                try:
                    record = dict(json.loads(line))
                except (ValueError, TypeError):
                    record = {"event": line.decode(errors="replace").rstrip(), "level": "raw"}
                with self._logged:
                    self.logs.append(record)
                    self._logged.notify_all()
        with self._logged:
            self._ended = True
            self._logged.notify_all()
