"""The daemon: queue, scan engine, workers and sockets."""

from ._logs import configure_logs
from ._service import serve

__all__ = ["configure_logs", "serve"]
