"""Runs work on the instruments away from the event loop, one piece at a time."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar

import structlog

from ..acquisition import Rig, RigConfiguration
from ..protocol import Device

Value = TypeVar("Value")
_log = structlog.get_logger()


class StoppedError(Exception):
    """The work was stopped on request, and the axes with it."""


class RigThread:
    def __init__(
        self, configuration: RigConfiguration, data_folder: Path, hung_after_s: float
    ) -> None:
        self.configuration, self._hung_after_s = configuration, hung_after_s
        self.rig = Rig(
            configuration, checkpoint=self.checkpoint, notify=self._note, data_folder=data_folder
        )
        self.notice: str | None = None
        self.stop_wanted = threading.Event()
        self._alive_at: float | None = None

    @property
    def is_hung(self) -> bool:
        """The present work has long passed no checkpoint."""
        alive_at = self._alive_at
        return alive_at is not None and time.monotonic() - alive_at > self._hung_after_s

    @property
    def devices(self) -> tuple[Device, ...]:
        known = self.rig.state()["devices"]
        unknown = {role: {"connected": False} for role in self.configuration.devices}
        return tuple(
            Device(
                role=role,
                connected=device["connected"],
                **{
                    key: device.get(key)
                    for key in ("identity", "homed", "moving", "position", "unit")
                },
            )
            for role, device in (unknown | known).items()
        )

    def checkpoint(self) -> None:
        self._alive_at = time.monotonic()
        if self.stop_wanted.is_set():
            raise StoppedError

    async def run(self, work: Callable[[], Value]) -> Value:
        self._alive_at = time.monotonic()
        try:
            return await in_thread(work)
        finally:
            self._alive_at = None

    def _note(self, text: str) -> None:
        self.notice = text
        _log.warning("rig_notice", notice=text)


async def in_thread(work: Callable[[], Value]) -> Value:
    """Unlike `asyncio.to_thread`, work that hangs cannot keep the process from ending."""
    outcome: Future[Value] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(outcome)
