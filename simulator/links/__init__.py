"""Pseudo-terminals and loopback sockets, and the threads that serve emulators on them."""

from ._link import Link
from ._ports import LoopbackSocket, Port, PseudoTerminal

__all__ = ["Link", "LoopbackSocket", "Port", "PseudoTerminal"]
