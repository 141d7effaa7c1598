"""Arrays and answers as the page's scripts read them."""

from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike
from starlette.responses import Response


def packed(values: ArrayLike) -> bytes:
    """Little-endian float32, which becomes base64 in JSON. Unlike a JSON number it can be NaN."""
    return np.asarray(values, "<f4").tobytes()


def json_response(content: Any, status_code: int = 200) -> Response:
    return Response(msgspec.json.encode(content), status_code, media_type="application/json")


def refusal(message: str, status_code: int, **details: Any) -> Response:
    return json_response({"error": message, **details}, status_code)
