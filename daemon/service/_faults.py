"""What happened, and what to do about it."""

from ...recon import InputError
from ..acquisition import RigFault
from ..protocol import Fault
from ..store import StorageError

_RESUME = (
    "Check that the part has not been moved, then `thztomo resume`: the axes home if they "
    "must, and the scan goes on. `thztomo abort` ends it with what it has."
)
CUT_OFF = Fault(message="the daemon ended without warning during this scan", remedy=_RESUME)
SHUT_DOWN = Fault(message="the daemon was stopped during this scan", remedy=_RESUME)
HUNG = Fault(
    message="the scan loop has hung",
    remedy="Restart the daemon (systemd's watchdog does so by itself), then `thztomo resume`.",
)


def rig_fault(error: BaseException) -> Fault:
    """For whatever stopped work on the rig."""
    match error:
        case RigFault():
            remedy = error.remedy
        case StorageError():
            remedy = "Free space on that disk, or mend it, then `thztomo resume`."
        case InputError():
            remedy = "Restore the configuration and restart the daemon, or `thztomo abort`."
        case _:
            return Fault(
                message=f"internal error: {type(error).__name__}: {error}",
                remedy="Report it with the daemon's log. `thztomo resume` tries again.",
            )
    return Fault(message=str(error), remedy=remedy)


def cut_short(chore: str) -> Fault:
    return Fault(
        message=f"{chore} was stopped before its end",
        remedy="Nothing: the next scan homes and calibrates as it needs to.",
    )


def unwritten(cause: Exception) -> Fault:
    return Fault(
        message=f"the scan's file could not be written: {cause}",
        remedy="Free space on that disk, or mend it. The measurements are safe in the store, "
        "and the daemon keeps trying.",
    )


def given_up(work: str, cause: Exception) -> Fault:
    return Fault(
        message=f"{work} failed: {cause}",
        remedy="The measurements are saved: `thztomo fetch` them and try `thztomo reconstruct`.",
    )


def no_beam(cause: Exception) -> Fault:
    return Fault(
        message=f"the beam could not be measured: {cause}",
        remedy="Check that the gauge stands upright, and that its size and place are as given. "
        "Any earlier beam stays in use.",
    )
