"""Arrays and answers as the page's scripts read them."""

import re
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike
from starlette.responses import Response


def packed(values: ArrayLike) -> bytes:
    """Little-endian float32, which becomes base64 in JSON. Unlike a JSON number it can be NaN."""
    return np.asarray(values, "<f4").tobytes()


def json_response(content: Any, status_code: int = 200) -> Response:
    return Response(
        msgspec.json.encode(content, enc_hook=float), status_code, media_type="application/json"
    )


def attachment(data: bytes, media_type: str, name: str, suffix: str) -> Response:
    plain = re.sub(r"[^A-Za-z0-9]+", "-", name)[:60].strip("-") or "thztomo"
    headers = {"Content-Disposition": f'attachment; filename="{plain}{suffix}"'}
    return Response(data, media_type=media_type, headers=headers)


def refusal(message: str, status_code: int, **details: Any) -> Response:
    return json_response({"error": message, **details}, status_code)
