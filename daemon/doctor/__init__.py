"""The checks behind `thztomo doctor`."""

from ._finding import Finding
from ._host import check_host
from ._rig import check_rig

__all__ = ["Finding", "check_host", "check_rig"]
