"""Whether the units, with their own users and without home folders, can run this installation."""

import stat
import sys
from pathlib import Path

_HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def hidden_from_service(command: Path) -> str | None:
    """Says what they could not reach."""
    needed = {
        "the command": command,
        "the package": Path(__file__).resolve(),
        "the Python that it runs on": Path(sys.executable).resolve(),
    }
    for name, path in needed.items():
        for folder in path.parents:
            if str(folder) in _HIDDEN:
                return f"{name} lies in {folder}, which the units hide"
            if folder.exists() and not folder.stat().st_mode & stat.S_IXOTH:
                return f"{name} lies in {folder}, which other users may not enter"
    return None
