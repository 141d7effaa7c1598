"""One file that tells someone who was not there what the rig is, and what it said."""

import json
import platform
import re
import tomllib
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import distributions, version
from pathlib import Path
from typing import Any

from ...recon import InputError
from ...recon._text import read_text
from ._finding import Finding

BUNDLE_FORMAT_VERSION = 1
_WITHHELD = "(withheld)"
_PRIVATE_TABLES = ("access", "options")
_PRIVATE_KEY = re.compile(r"secret|token|pass|key|auth|credential|(^|_)pin($|_)", re.IGNORECASE)
_LOGIN_IN_ADDRESS = re.compile(r"(?<=://)[^/\s]+@")
_SHORTEST_SECRET = 4
_MAX_CONFIGURATION_BYTES = 2**20


def write_bundle(
    path: Path, configuration_file: Path, findings: Iterable[Finding], records: Mapping[str, Path]
) -> None:
    """`records` are folders of exchanges, by the name that they get. Nothing else is copied."""
    secrets: set[str] = set()
    texts = {"about.json": json.dumps(_about(), indent=1)}
    # Parsed and written anew, since a comment may hold anything.
    with suppress(InputError, OSError, tomllib.TOMLDecodeError, RecursionError):
        tables = tomllib.loads(read_text(configuration_file, _MAX_CONFIGURATION_BYTES))
        texts["configuration.json"] = json.dumps(_redacted(tables, secrets), indent=1, default=str)
    lines = [line for finding in findings for line in _told(finding)]
    quoting = {}
    for name, folder in records.items():
        for file in ("previous.log", "current.log", "last-fault.log"):
            try:
                quoting[f"{name}/{file}"] = (folder / file).read_text("ascii", "replace")
            except FileNotFoundError:
                continue
            except OSError as error:
                lines.append(f"left out: {folder / file}: {error.strerror}")
    quoting["findings.txt"] = "\n".join(lines) + "\n"
    for secret in sorted(secrets, key=len, reverse=True):
        recorded = secret.encode().decode("latin-1").encode("unicode_escape").decode()
        for form in (secret, recorded):
            quoting = {name: text.replace(form, _WITHHELD) for name, text in quoting.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, text in (texts | quoting).items():
            clean = _LOGIN_IN_ADDRESS.sub(f"{_WITHHELD}@", text)
            bundle.writestr(name, clean.encode(errors="replace"))


def _about() -> dict[str, Any]:
    packages = {each.name: each.version for each in distributions() if each.name}
    return {
        "format_version": BUNDLE_FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "thztomo": version("thztomo"),
        "python": platform.python_version(),
        "system": platform.platform(),
        "packages": dict(sorted(packages.items())),
    }


def _told(finding: Finding) -> list[str]:
    # Its text names the key's file, in whose place someone may have pasted the key itself.
    hidden = finding.subject == "keys" and finding.level != "ok"
    line = f"{finding.level:<8}{finding.subject:<14} {_WITHHELD if hidden else finding.text}"
    return [line, f"{'':<23}{finding.remedy}"] if finding.remedy else [line]


def _redacted(value: Any, secrets: set[str], key: str = "", private: bool = False) -> Any:
    """All text in a private table is withheld, and anything under a key that sounds private."""
    private |= key.lower() in _PRIVATE_TABLES
    if isinstance(value, dict):
        private |= bool(_PRIVATE_KEY.search(key))
        return {name: _redacted(item, secrets, name, private) for name, item in value.items()}
    if isinstance(value, list):
        return [_redacted(item, secrets, key, private) for item in value]
    if not (_PRIVATE_KEY.search(key) or (private and isinstance(value, str))):
        return value
    if len(str(value)) >= _SHORTEST_SECRET:
        secrets.add(str(value))
    return _WITHHELD
