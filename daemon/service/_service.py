"""Puts the daemon together, runs it, and takes it apart."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from contextlib import ExitStack, closing
from typing import Any

import structlog
import zmq
import zmq.asyncio

from ..acquisition import RigConfiguration
from ..configuration import Configuration, NetworkTable
from ..protocol import MAX_COMMAND_BYTES, Status
from ..store import DataFolder, NextStep, Store
from ..worker import Worker
from ._authentication import Authenticator
from ._beams import BeamKeeper
from ._commands import CommandHandler
from ._engine import Engine
from ._housekeeping import Housekeeper
from ._live import LiveView
from ._processing import Processor
from ._publisher import EVENT_BACKLOG, MAX_SUBSCRIPTION_BYTES, Publisher
from ._queue import ScanQueue
from ._rig_thread import RigThread
from ._server import Server
from ._systemd import notify, watchdog_interval_s
from ._validation import RequestValidator

_HUNG_AFTER_S = 30.0
_SHUTDOWN_S = 40.0
_COMMAND_BACKLOG = 16
_log = structlog.get_logger()


def serve(configuration: Configuration, rig: RigConfiguration) -> None:
    """Until SIGTERM or SIGINT. Raises `StorageError` or `OSError` if folder or ports are taken."""
    # The rig's thread gets the interpreter back within a millisecond, whatever clients ask for.
    sys.setswitchinterval(0.001)

    async def run() -> None:
        with ExitStack() as resources:
            await _Service(configuration, rig, resources).run()

    asyncio.run(run())


class _Service:
    def __init__(
        self, configuration: Configuration, rig: RigConfiguration, resources: ExitStack
    ) -> None:
        settings, authenticator = configuration.service, Authenticator(configuration.access)
        folder = self._folder = DataFolder(configuration.data_folder, settings.min_free_mb)
        resources.enter_context(folder.claimed())
        store = resources.enter_context(closing(Store(folder.store_file)))
        context = zmq.asyncio.Context()
        resources.callback(context.destroy, linger=200)
        authenticator.open(context)
        resources.callback(authenticator.close)
        commands, events = _listen(context, authenticator, configuration.network)
        self._addresses = {"commands": _address(commands), "events": _address(events)}

        def worker(role: str, niceness: int) -> Worker:
            handle = Worker(role, context, folder.store_file, settings, niceness=niceness)
            resources.callback(handle.stop)
            return handle

        self._watchdog_s = watchdog_interval_s()
        hung_after_s = min(_HUNG_AFTER_S, self._watchdog_s or _HUNG_AFTER_S)
        thread = self._thread = RigThread(rig, folder.path, hung_after_s)
        publisher = self._publisher = Publisher(events)
        queue = ScanQueue(store, publisher, resume_automatically=settings.resume_automatically)
        self._queue = queue
        beams = BeamKeeper(store, rig)
        self._live = LiveView(queue, beams, worker("reconstruction", 1), folder.scans)
        self._processors = (
            Processor(NextStep.SAVE, queue, beams, worker("files", 1), folder.scans),
            Processor(NextStep.INSPECT, queue, beams, worker("inspection", 5), folder.scans),
        )
        self._engine = Engine(queue, thread, folder, beams, self._live.add)
        self._housekeeper = Housekeeper(queue, worker("housekeeping", 10), settings.keep_days)
        event_port = int(_address(events).rpartition(":")[2])
        validator = RequestValidator(queue, beams, folder, worker("checks", 1))
        self._handler = CommandHandler(
            queue, self._engine, thread, self._live, validator, beams, folder, event_port
        )
        self._server = Server(commands, authenticator, self._handler)

    async def run(self) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if signal.getsignal(number) is not signal.SIG_IGN or number is signal.SIGTERM:
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        duties: list[Coroutine[Any, Any, object]] = [
            stop.wait(),
            self._server.run(),
            self._publisher.greet_subscribers(),
            self._report(),
            self._housekeeper.run(),
            self._live.run(self._engine.stop_if_converged),
            *(processor.run() for processor in self._processors),
        ]
        engine = asyncio.create_task(self._engine.run())
        tasks = [engine, *map(asyncio.create_task, duties)]
        _log.info("ready", **self._addresses, data_folder=str(self._folder.path))
        notify(READY=1)
        # Should any duty fail, the axes are stopped all the same before the error ends us.
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        _log.info("stopping")
        notify(STOPPING=1)
        self._engine.shut_down()
        await asyncio.wait([engine], timeout=_SHUTDOWN_S)
        if not engine.done() or engine.exception():
            self._thread.stop_wanted.set()
            _log.error("rig_not_released", remedy="check that the axes are at rest")
            ended.add(engine)
        self._queue.flush()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        for task in ended:
            if task.cancelled():
                raise TimeoutError("the scan loop did not stop")
            task.result()
        _log.info("stopped")

    async def _report(self) -> None:
        """Status to subscribers and systemd. The watchdog is fed only while the scan loop lives."""
        interval_s = min(1.0, (self._watchdog_s or 4.0) / 4)
        while True:
            self._queue.flush()
            status = self._handler.status()
            self._publisher.publish(status)
            notify(STATUS=_in_words(status))
            if self._watchdog_s and not self._thread.is_hung:
                notify(WATCHDOG=1)
            await self._queue.changed.wait(interval_s)


def _listen(
    context: zmq.asyncio.Context, authenticator: Authenticator, network: NetworkTable
) -> tuple[zmq.asyncio.Socket, zmq.asyncio.Socket]:
    commands, events = context.socket(zmq.ROUTER), context.socket(zmq.XPUB)
    # Up to twice the limit a command gets a refusal; beyond that the connection is cut.
    commands.maxmsgsize = 2 * MAX_COMMAND_BYTES
    commands.rcvhwm, commands.sndhwm = _COMMAND_BACKLOG, 4 * _COMMAND_BACKLOG
    events.maxmsgsize, events.sndhwm = MAX_SUBSCRIPTION_BYTES, EVENT_BACKLOG
    for socket, key in ((commands, "command_port"), (events, "event_port")):
        authenticator.guard(socket)
        socket.ipv6 = network.ip.version == 6
        socket.tcp_keepalive = 1
        address = network.address(getattr(network, key))
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            cause = (
                f"{zmq.strerror(error.errno or 0)}. Is another daemon running? See network.{key}"
            )
            raise OSError(error.errno, cause, address) from error
    return commands, events


def _address(socket: zmq.asyncio.Socket) -> str:
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def _in_words(status: Status) -> str:
    words: list[str] = [status.activity]
    words += [
        f"scan {scan.id} {scan.state}, {scan.measured} of {scan.planned} projections"
        for scan in status.scans
        if scan.id == status.scan_id
    ]
    return "; ".join([*words, status.fault.message] if status.fault else words)
