"""The daemon's configuration file."""

from ._configuration import (
    CONFIGURATION_FORMAT_VERSION,
    AccessTable,
    Configuration,
    NetworkTable,
    ServiceTable,
    read_configuration,
)
from ._example import EXAMPLE_TOML

__all__ = [
    "CONFIGURATION_FORMAT_VERSION",
    "EXAMPLE_TOML",
    "AccessTable",
    "Configuration",
    "NetworkTable",
    "ServiceTable",
    "read_configuration",
]
