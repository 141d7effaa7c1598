"""Messages as msgpack maps, with arrays as dtype, shape and bytes."""

from typing import Any, Literal

import msgspec
import numpy as np

PROTOCOL_VERSION = 1
DEFAULT_COMMAND_PORT = 7410
DEFAULT_EVENT_PORT = 7411
DEFAULT_ADDRESS = f"tcp://127.0.0.1:{DEFAULT_COMMAND_PORT}"
MAX_COMMAND_BYTES = 8 * 2**20


class _Array(msgspec.Struct):
    dtype: Literal["<f4", "<f8", "<c8", "|u1"]
    shape: tuple[int, ...]
    data: bytes


def encode(message: object) -> bytes:
    return msgspec.msgpack.encode(message, enc_hook=_from_numpy)


def decode(data: bytes | msgspec.Raw, kind: Any) -> Any:
    """Raises `msgspec.DecodeError` unless the data is a valid `kind`."""
    return msgspec.msgpack.decode(data, type=kind, dec_hook=_to_numpy)


def _from_numpy(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        little = value.astype(value.dtype.newbyteorder("<"), copy=False)
        return {"dtype": little.dtype.str, "shape": little.shape, "data": little.tobytes()}
    raise NotImplementedError(f"{type(value).__name__} has no form in a message")


def _to_numpy(_: type, value: object) -> object:
    array = msgspec.convert(value, _Array)
    return np.frombuffer(array.data, array.dtype).reshape(array.shape)
