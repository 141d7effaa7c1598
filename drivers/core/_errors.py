"""What can go wrong with an instrument, told so that an operator can act on it."""

from typing import Literal

FaultKind = Literal[
    "link",
    "busy",
    "configuration",
    "refused",
    "stall",
    "limit",
    "position",
    "reference",
    "hardware",
    "beam",
    "saturated",
]

_REMEDIES: dict[FaultKind, str] = {
    "link": "Check the power, the cable, the port and its baud rate, then try again.",
    "busy": "Stop the other program that uses this port; it may be a second thztomo service.",
    "configuration": "Correct the [rig] configuration and restart the service.",
    "refused": "Compare the [rig] configuration with the instrument's own settings.",
    "stall": "Clear whatever blocks the stage, or lower its speed; then home and resume.",
    "limit": "Check the limit switch, and the axis's zero and travel; then home and resume.",
    "position": "Look for an obstruction or a hand on the controller; then home and resume.",
    "reference": "Check that the part has not shifted, then home and resume.",
    "hardware": "Look the code up in the controller's manual; then home and resume.",
    "beam": "Clear the beam path and check that the source is on; then resume.",
    "saturated": "Lower the source power or the receiver gain; then resume.",
}


class RigFault(Exception):
    """An instrument cannot go on. `cause` says what happened and `remedy` what to do."""

    def __init__(
        self, kind: FaultKind, cause: str, *, remedy: str | None = None, device: str = ""
    ) -> None:
        super().__init__(kind, cause)
        self.kind = kind
        self.cause = cause
        self.remedy = remedy or _REMEDIES[kind]
        self.device = device

    def __str__(self) -> str:
        return f"{self.device}: {self.cause}" if self.device else self.cause


class BadReply(Exception):
    """A reply is missing or makes no sense. `Link.exchange` answers it by asking again."""
