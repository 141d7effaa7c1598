"""The configuration file."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, field, structs

from ...recon._text import read_text
from ...recon._toml import parse_toml
from ..access import read_key_pair, read_public_key
from ..acquisition import RigConfiguration
from ..protocol import DEFAULT_COMMAND_PORT, DEFAULT_EVENT_PORT

CONFIGURATION_FORMAT_VERSION = 2
_MAX_FILE_BYTES = 2**20

_Port = Annotated[int, Meta(ge=0, le=65535)]
_Seconds = Annotated[float, Meta(ge=0.5, le=86_400)]
_PathText = Annotated[str, Meta(pattern=r"^[^\x00]+$")]


class _Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class ServiceTable(_Table, frozen=True, kw_only=True):
    data_folder: _PathText | None = None
    resume_automatically: bool = False
    min_free_mb: Annotated[float, Meta(ge=0, le=1e12)] = 200.0
    keep_days: Annotated[float, Meta(gt=0, le=36_500)] | None = None
    worker_stall_s: _Seconds = 30.0
    worker_timeout_s: _Seconds = 1800.0
    log_format: Literal["auto", "json", "text"] = "auto"


class NetworkTable(_Table, frozen=True, kw_only=True):
    host: str = "127.0.0.1"
    command_port: _Port = DEFAULT_COMMAND_PORT
    event_port: _Port = DEFAULT_EVENT_PORT

    def __post_init__(self) -> None:
        try:
            _ = self.ip
        except ValueError:
            raise ValueError(f"host: {self.host!r} is not an IP address") from None
        if self.command_port == self.event_port != 0:
            raise ValueError("event_port: must differ from command_port")

    @property
    def ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        aliases = {"localhost": "127.0.0.1", "*": "0.0.0.0"}
        return ipaddress.ip_address(aliases.get(self.host.lower(), self.host))

    def address(self, port: int) -> str:
        return f"tcp://[{self.ip}]:{port}" if self.ip.version == 6 else f"tcp://{self.ip}:{port}"


class AccessTable(_Table, frozen=True, kw_only=True):
    """Key files: the daemon's own, and those of the clients with each right."""

    secret_key: _PathText
    control: tuple[_PathText, ...] = ()
    watch: tuple[_PathText, ...] = ()

    def __post_init__(self) -> None:
        if not self.control and not self.watch:
            raise ValueError("list at least one client's key under control or watch")

    def check_files(self) -> str:
        """Says how many keys have each right, or raises `InputError`."""
        read_key_pair(Path(self.secret_key))
        for name in (*self.control, *self.watch):
            read_public_key(Path(name))
        return f"{len(self.control)} to control, {len(self.watch)} to watch"


class Configuration(_Table, frozen=True, kw_only=True):
    format_version: Annotated[int, Meta(ge=1)] = 1
    """Files of version 1 did not have to state it."""
    service: ServiceTable = field(default_factory=ServiceTable)
    network: NetworkTable = field(default_factory=NetworkTable)
    access: AccessTable | None = None
    rig: RigConfiguration | None = None
    """Absent only for a daemon that brings its own simulator."""

    def __post_init__(self) -> None:
        if self.access is None and not self.network.ip.is_loopback:
            raise ValueError(
                f"network.host: {self.network.host} would let other machines move the motors, so "
                "it needs an [access] table with their keys; `thztomo keys` makes them"
            )

    @property
    def data_folder(self) -> Path:
        if self.service.data_folder:
            return Path(self.service.data_folder)
        if from_systemd := os.environ.get("STATE_DIRECTORY"):
            return Path(from_systemd.split(":")[0])
        return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "thztomo"


class _Version(Struct):
    format_version: int = CONFIGURATION_FORMAT_VERSION

    def __post_init__(self) -> None:
        if self.format_version > CONFIGURATION_FORMAT_VERSION:
            raise ValueError(
                f"format_version: {self.format_version} is for a newer thztomo; "
                f"this one reads up to {CONFIGURATION_FORMAT_VERSION}"
            )


def read_configuration(path: Path) -> Configuration:
    """Relative paths in the file start at its folder."""
    text = read_text(path, _MAX_FILE_BYTES)
    # The version first: a newer file would otherwise be blamed for its new keys.
    parse_toml(text, _Version, str(path))
    configuration = parse_toml(text, Configuration, str(path))

    def placed(name: str) -> str:
        folder = Path.home() if name.startswith("~/") else path.absolute().parent
        return str(folder / name.removeprefix("~/"))

    service, access = configuration.service, configuration.access
    if service.data_folder:
        service = structs.replace(service, data_folder=placed(service.data_folder))
    if access:
        access = AccessTable(
            secret_key=placed(access.secret_key),
            control=tuple(map(placed, access.control)),
            watch=tuple(map(placed, access.watch)),
        )
    rig = configuration.rig
    if rig is not None and configuration.format_version >= 2:
        # From version 2 on, what is not allowed in so many words is forbidden.
        forbidding = {
            role: structs.replace(axis, allow_homing_outside_travel=False)
            for role, axis in rig.axes.items()
            if axis.allow_homing_outside_travel is None
        }
        rig = structs.replace(rig, **forbidding)
    return structs.replace(configuration, service=service, access=access, rig=rig)
