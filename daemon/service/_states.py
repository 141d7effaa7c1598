"""Every legal change of a scan's state."""

from ..protocol import ScanState as S

# An abort ends measuring from any state that waits for the rig. A stack's earlier slices may by
# then be at any later step.
_MEASURING_ENDS = {S.SAVING, S.RECONSTRUCTING, S.INSPECTING, S.ABORTED}
_ENDS = {S.DONE, S.ABORTED, S.FAILED}

NEXT_STATES: dict[S, set[S]] = {
    S.QUEUED: {S.RUNNING, S.PAUSED, S.INTERRUPTED} | _MEASURING_ENDS,
    S.RUNNING: {S.PAUSED, S.INTERRUPTED} | _MEASURING_ENDS,
    S.PAUSED: {S.QUEUED} | _MEASURING_ENDS,
    S.INTERRUPTED: {S.QUEUED} | _MEASURING_ENDS,
    S.SAVING: {S.RECONSTRUCTING, S.INSPECTING} | _ENDS,
    # Back to saving for a stack's volume, and back to the queue for more angles.
    S.RECONSTRUCTING: {S.SAVING, S.INSPECTING} | _ENDS,
    S.INSPECTING: {S.SAVING, S.QUEUED} | _ENDS,
    S.DONE: set(),
    S.ABORTED: set(),
    S.FAILED: set(),
}


class IllegalTransitionError(RuntimeError):
    """A bug in the daemon: no command of a client can cause it."""


def check_transition(present: S, wanted: S) -> None:
    if wanted is not present and wanted not in NEXT_STATES[present]:
        raise IllegalTransitionError(f"a scan that is {present} cannot become {wanted}")
