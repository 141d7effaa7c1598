"""The stream of events."""

import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Self

import zmq

from ..access import ClientKeys
from ..protocol import HELLO_PREFIX, TOPICS, Event, decode
from ._sockets import UnreachableError, connect


class Subscription:
    """Events in the order published. It reconnects by itself when the daemon restarts.

    A reader that falls behind loses events: a gap in `sequence` calls for a snapshot.
    """

    def __init__(
        self, address: str, topics: Iterable[str], *, keys: ClientKeys | None, timeout_s: float
    ) -> None:
        topics = list(topics)
        if unknown := set(topics) - set(TOPICS):
            raise ValueError(f"unknown topics {sorted(unknown)}; choose from {TOPICS}")
        self._socket = connect(zmq.SUB, address, keys)
        self._early: deque[bytes] = deque()
        for topic in topics:
            self._socket.subscribe(topic)
        if not self._greet(timeout_s):
            self.close()
            raise UnreachableError(address, with_keys=keys is not None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event]:
        while True:
            if event := self.receive(60):
                yield event

    def close(self) -> None:
        self._socket.close()

    def receive(self, timeout_s: float) -> Event | None:
        """The next event, or None if none came in time."""
        if self._early:
            body = self._early.popleft()
        elif self._socket.poll(round(1000 * max(timeout_s, 0))):
            body = self._socket.recv_multipart()[1]
        else:
            return None
        event: Event = decode(body, Event)
        return event

    def drain(self) -> list[Event]:
        """The events that have already arrived."""
        return list(iter(lambda: self.receive(0), None))

    def _greet(self, timeout_s: float) -> bool:
        """The daemon echoes this last subscription, which shows that it has the others."""
        hello = HELLO_PREFIX + uuid.uuid4().hex.encode()
        self._socket.subscribe(hello)
        while self._socket.poll(round(1000 * timeout_s)):
            topic, body = self._socket.recv_multipart()
            if topic == hello:
                self._socket.unsubscribe(hello)
                return True
            self._early.append(body)
        return False
