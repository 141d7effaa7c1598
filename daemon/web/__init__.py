"""The operator's web page: an ordinary client of the daemon, with no access to its files."""

from ._server import serving_page

__all__ = ["serving_page"]
