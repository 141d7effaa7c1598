"""Who may watch the daemon, and who may control it."""

from ._keys import ClientKeys, make_key_files, read_key_pair, read_public_key

__all__ = ["ClientKeys", "make_key_files", "read_key_pair", "read_public_key"]
