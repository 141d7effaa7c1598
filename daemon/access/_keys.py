"""CURVE key files, in the certificate format that other ZeroMQ programs read."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import zmq

from ...recon import InputError
from ...recon._text import read_text

_MAX_FILE_BYTES = 2**16
_Z85_KEY = r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}"


@dataclass(frozen=True, kw_only=True)
class ClientKeys:
    """A client's key pair and the daemon's public key, each as 40 Z85 characters."""

    public: bytes
    secret: bytes = field(repr=False)
    server: bytes

    @classmethod
    def from_files(cls, secret_key: Path, server_key: Path) -> Self:
        """From the client's NAME.key_secret and the daemon's NAME.key."""
        public, secret = read_key_pair(secret_key)
        return cls(public=public, secret=secret, server=read_public_key(server_key))


def make_key_files(folder: Path, name: str) -> tuple[Path, Path]:
    """NAME.key, to hand out, and NAME.key_secret, which only its owner can read."""
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise InputError(f"key name {name!r}: use up to 64 letters, digits, dots and dashes")
    public_file, secret_file = folder / f"{name}.key", folder / f"{name}.key_secret"
    for path in (public_file, secret_file):
        if path.exists():
            raise InputError(f"{path}: exists already; remove it first to replace the key")
    public, secret = zmq.curve_keypair()
    text = f'metadata\ncurve\n    public-key = "{public.decode()}"\n'
    folder.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(secret_file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(f'{text}    secret-key = "{secret.decode()}"\n')
    public_file.write_text(text)
    return public_file, secret_file


def read_public_key(path: Path) -> bytes:
    return _read_key(path, "public")


def read_key_pair(path: Path) -> tuple[bytes, bytes]:
    secret = _read_key(path, "secret")
    return zmq.curve_public(secret), secret


def _read_key(path: Path, kind: str) -> bytes:
    found = re.search(
        rf"""{kind}-key\s*=\s*["']({_Z85_KEY})["']""", read_text(path, _MAX_FILE_BYTES)
    )
    if not found:
        suffix = ".key_secret" if kind == "secret" else ".key"
        raise InputError(f"{path}: holds no {kind} key; give a {suffix} file from `thztomo keys`")
    return found[1].encode()
