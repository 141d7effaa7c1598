"""Scans, and the files they come in."""

from ._scan import Scan

__all__ = ["Scan"]
