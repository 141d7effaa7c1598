"""TOML into validated structures, with errors that name the file and the key."""

import re
import tomllib
from functools import reduce
from operator import getitem
from typing import Any, TypeVar

import msgspec

from ._common import InputError

Structure = TypeVar("Structure")

_HINTS = {
    r"^```": "remove the code fence",
    r"[\u00a0\u202f]": "the line holds a no-break space",
    r"[\u2018\u2019\u201c-\u201e]": "the line holds typographic quotes",
    r"\u2212": "the line holds a typographic minus",
    r"=\s*-?\d+,\d+\s*(#|$)": "write a decimal point, not a comma",
}


def parse_toml(text: str, structure: type[Structure], source: str) -> Structure:
    """Keys and keywords may be in any letter case. Messages count a list's tables from 1."""
    try:
        return _converted(_lower_keys(tomllib.loads(text), source), structure)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source}: not valid TOML: {error}{_hint(text, str(error))}") from error
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        key = re.sub(r"\[(\d+)\]", lambda index: f"[{int(index[1]) + 1}]", place.rstrip("`"))
        cause = cause.replace("Object contains unknown field", "unknown key")
        cause = cause.replace("Object missing required field", "missing key")
        raise InputError(": ".join(filter(None, (source, key, cause)))) from error


def _hint(text: str, message: str) -> str:
    """Names what copying from a page or a word processor leaves in the faulty line."""
    number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    return next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")


def toml_string(text: str) -> str:
    """Any text as a quoted TOML string."""
    return msgspec.json.encode(text).decode().replace("\x7f", "\\u007f")


def _converted(tables: Any, structure: type[Structure]) -> Structure:
    """Only the validator knows which strings are keywords, so each one it rejects is lowered."""
    while True:
        try:
            return msgspec.convert(tables, structure)
        except msgspec.ValidationError as error:
            rejected = re.fullmatch(
                r"Invalid (?:enum )?value '(\w+)' - at `\$([\w.]+)`", str(error)
            )
            if not rejected or rejected[1] == rejected[1].lower():
                raise
            *path, key = rejected[2].split(".")[1:]
            reduce(getitem, path, tables)[key] = rejected[1].lower()


def _lower_keys(value: Any, source: str) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, source) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise InputError(f"{source}: {key}: given twice, in different letter case")
        lowered[key.lower()] = _lower_keys(item, source)
    return lowered
