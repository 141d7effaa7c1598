"""Opening a client's sockets."""

import zmq

from ...recon import InputError
from ..access import ClientKeys


class UnreachableError(ConnectionError):
    """No answer came. The command may or may not have been carried out."""

    def __init__(self, address: str, *, with_keys: bool) -> None:
        keys = "does it list this key" if with_keys else "does it ask for keys (--key)"
        super().__init__(
            f"no answer from {address}. Is `thztomo serve` running, is that its command port, "
            f"and {keys}?"
        )


def connect(kind: int, address: str, keys: ClientKeys | None) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.ipv6 = "[" in address
    # Lets a subscriber notice, and mend, a connection that died without a word.
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 10
    if keys:
        socket.curve_publickey = keys.public
        socket.curve_secretkey = keys.secret
        socket.curve_serverkey = keys.server
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        raise InputError(f"address {address!r}: expected tcp://HOST:PORT") from error
    return socket
