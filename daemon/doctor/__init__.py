"""The checks behind `thztomo doctor`."""

from ._bundle import write_bundle
from ._draft import draft_configuration, identify_ports
from ._finding import Finding
from ._host import check_host
from ._ports import list_ports
from ._rig import check_rig

__all__ = [
    "Finding",
    "check_host",
    "check_rig",
    "draft_configuration",
    "identify_ports",
    "list_ports",
    "write_bundle",
]
