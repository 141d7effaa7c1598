"""The connection to the daemon: it listens once for all viewers, and asks on their behalf."""

import logging
import threading
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import msgspec
import structlog

from ..access import ClientKeys
from ..client._client import Client
from ..client._sockets import UnreachableError
from ..protocol import Event, Image, Progress, Projection, RefusedError, Status
from ._encoding import packed

SILENCE_S = 4.0
"""The daemon publishes its status once a second; after this long it counts as gone."""
ANSWER_S = 15.0
MOST_WAITING = 500
_POLL_S = 0.25

log = structlog.wrap_logger(logging.getLogger(__name__))


class Mailbox:
    """What one viewer has yet to be sent. A newer message replaces an older one of its key.

    A viewer that falls far behind loses projections, notices the gap, and loads the slice afresh.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[Hashable, bytes] = {}

    def put(self, key: Hashable, message: bytes) -> None:
        with self._lock:
            self._waiting.pop(key, None)
            self._waiting[key] = message
            if len(self._waiting) > MOST_WAITING:
                del self._waiting[next(iter(self._waiting))]

    def take(self) -> bytes:
        with self._lock:
            waiting, self._waiting = self._waiting, {}
        return b"".join(waiting.values())


class DaemonLink:
    def __init__(self, address: str, keys: ClientKeys | None) -> None:
        self._keys = keys
        with Client(address, keys=keys) as client:
            self.address = client.address
        self.closing = threading.Event()
        self._lock = threading.Lock()
        self._mailboxes: set[Mailbox] = set()
        self._status: Status | None = None
        self._rig_message = b""
        self._listener = threading.Thread(target=self._listen, name="daemon-link", daemon=True)
        self._listener.start()

    def close(self) -> None:
        self.closing.set()
        self._listener.join()

    def client(self, name: str = "the page") -> Client:
        timeout_s = ANSWER_S if self._status else 2.0
        return Client(self.address, keys=self._keys, timeout_s=timeout_s, name=name)

    @property
    def viewers(self) -> int:
        return len(self._mailboxes)

    @contextmanager
    def mailbox(self) -> Iterator[Mailbox]:
        mailbox = Mailbox()
        with self._lock:
            mailbox.put("rig", self._rig_message)
            self._mailboxes.add(mailbox)
        try:
            yield mailbox
        finally:
            with self._lock:
                self._mailboxes.remove(mailbox)

    def _listen(self) -> None:
        """Subscribes anew after each silence: a restarted daemon may publish on another port."""
        reported = None
        while not self.closing.is_set():
            try:
                with Client(self.address, keys=self._keys, timeout_s=1.5) as client:
                    self._relay_until_silent(client)
                trouble = f"the daemon at {self.address} has fallen silent"
            except (UnreachableError, RefusedError, msgspec.DecodeError) as error:
                trouble = str(error)
            if self.closing.is_set():
                return
            if self._status or trouble != reported:
                log.warning("daemon_unreachable", cause=(reported := trouble))
            self._announce(None, trouble)
            self.closing.wait(_POLL_S)

    def _relay_until_silent(self, client: Client) -> None:
        with client.subscribe() as events:
            self._relay(client.status())
            log.info("daemon_connected", address=self.address)
            heard = time.monotonic()
            while not self.closing.is_set() and time.monotonic() - heard < SILENCE_S:
                if event := events.receive(_POLL_S):
                    heard = time.monotonic()
                    self._relay(event)

    def _relay(self, event: Event) -> None:
        if isinstance(event, Status):
            self._announce(event, None)
        elif isinstance(event, Progress):
            self._post(("progress", event.scan_id), _message("progress", event))
        elif isinstance(event, Projection | Image):
            place = {"scan_id": event.scan_id, "slice_index": event.slice_index}
            if isinstance(event, Projection):
                row = {"index": event.index, "tau": packed(event.tau), "d_mm": packed(event.d_mm)}
                self._post((*place.values(), event.index), _message("projection", place | row))
            else:
                # Only a notice: each viewer fetches images as fast as it can show them.
                self._post((*place.values(), "image"), _message("image", place))

    def _announce(self, status: Status | None, trouble: str | None) -> None:
        self._status = status
        self._rig_message = _message("rig", {"status": status, "trouble": trouble})
        self._post("rig", self._rig_message)

    def _post(self, key: Hashable, message: bytes) -> None:
        with self._lock:
            for mailbox in self._mailboxes:
                mailbox.put(key, message)


def _message(name: str, content: Any) -> bytes:
    """One server-sent event."""
    return b"event: %s\ndata: %s\n\n" % (name.encode(), msgspec.json.encode(content))
