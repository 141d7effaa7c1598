"""Sets the service up on a computer with systemd. `templates` links to the top-level `systemd`."""

from ._installer import CONFIGURATION_FILE, DATA_FOLDER, InstallationError, Installer
from ._reach import hidden_from_service

__all__ = [
    "CONFIGURATION_FILE",
    "DATA_FOLDER",
    "InstallationError",
    "Installer",
    "hidden_from_service",
]
