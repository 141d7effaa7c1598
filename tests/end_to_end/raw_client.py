"""The protocol in bare pyzmq and msgpack, as the manual describes it."""

import msgpack
import zmq
from zmq.utils.monitor import recv_monitor_message


class RawClient:
    def __init__(self, address, kind=zmq.REQ, **options):
        self.socket = zmq.Context.instance().socket(kind)
        for name, value in ({"linger": 0, "rcvtimeo": 60_000} | options).items():
            setattr(self.socket, name, value)
        self.monitor = self.socket.get_monitor_socket()
        self.monitor.rcvtimeo = 60_000
        self.socket.connect(address)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.disable_monitor()
        self.monitor.close(linger=0)
        self.socket.close()

    def ask(self, command):
        self.socket.send(command if isinstance(command, bytes) else msgpack.packb(command))
        return msgpack.unpackb(self.socket.recv())

    def wait_for(self, *wanted):
        """One of those events of the connection."""
        while (event := recv_monitor_message(self.monitor)["event"]) not in wanted:
            pass
        return event
