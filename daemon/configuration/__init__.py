"""The daemon's configuration file."""

from ._configuration import (
    AccessTable,
    Configuration,
    NetworkTable,
    ServiceTable,
    read_configuration,
)
from ._example import EXAMPLE_TOML

__all__ = [
    "EXAMPLE_TOML",
    "AccessTable",
    "Configuration",
    "NetworkTable",
    "ServiceTable",
    "read_configuration",
]
