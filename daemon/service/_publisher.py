"""The event socket."""

import asyncio
from collections import Counter

import zmq.asyncio
from msgspec import structs

from ..protocol import HELLO_PREFIX, Event, encode

# Per subscriber. What a frozen one has not taken is dropped beyond this, which bounds our memory.
EVENT_BACKLOG = 256
MAX_SUBSCRIPTION_BYTES = 4096


class Publisher:
    def __init__(self, socket: zmq.asyncio.Socket) -> None:
        self._socket = socket
        self._sent: Counter[str] = Counter()

    def publish(self, event: Event) -> None:
        """Never waits."""
        topic = type(event).__name__.lower()
        self._sent[topic] += 1
        body = encode(structs.replace(event, sequence=self._sent[topic]))
        self._socket.send_multipart([topic.encode(), body], zmq.DONTWAIT)

    async def greet_subscribers(self) -> None:
        while True:
            subscription = await self._socket.recv()
            if subscription.startswith(b"\x01" + HELLO_PREFIX):
                self._socket.send_multipart([subscription[1:], encode({})], zmq.DONTWAIT)
            await asyncio.sleep(0)
