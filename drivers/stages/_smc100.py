"""Newport SMC100 controllers, one axis to an address."""

from ..core import NUMBER, Channel, FaultKind, Link, RigFault, Stage, StageSettings, StageState

_NOT_REFERENCED = range(0x0A, 0x12)
_IN_MOTION = {0x1E, 0x1F, 0x28, 0x46, 0x47}
_HOMED = {0x28, *range(0x32, 0x39)}
_DISABLED_IN_A_MOVE = 0x3D
_RESET_S = 5.0
_ERROR_BITS: list[tuple[FaultKind, str]] = [
    ("limit", "the stage ran into the negative limit switch"),
    ("limit", "the stage ran into the positive limit switch"),
    ("stall", "the motor drew too much peak current"),
    ("stall", "the motor drew too much current"),
    ("hardware", "the controller found a short circuit"),
    ("stall", "the stage stalled (following error)"),
    ("reference", "homing timed out"),
    ("hardware", "the wrong stage is connected"),
    ("hardware", "the supply voltage is too low"),
    ("hardware", "the output power was exceeded"),
]
_REFUSALS: dict[str, tuple[FaultKind, str]] = {
    "C": ("refused", "a value is out of range"),
    "G": ("refused", "the target is outside the controller's limits"),
    "H": ("reference", "the controller has lost its reference"),
    "J": ("reference", "the controller is disabled"),
    "N": ("refused", "the position is outside the controller's limits"),
}
_ALREADY_UNDER_WAY = "ELM"
_ALREADY_HOMED = "K"


class Smc100Stage(Stage):
    default_baud = 57_600
    xonxoff = True
    reports_reference = True

    def __init__(self, link: Link, settings: StageSettings) -> None:
        super().__init__(link, settings)
        self._channel = Channel(link, ending="\r\n", resynchronise=self._firmware)
        self._address = settings.address or 1
        self._old_refusal: str | None = None
        self._fault: RigFault | None = None

    def connect(self) -> str:
        self._channel.in_step = False
        self._old_refusal = None
        stage = self._query("ID?", "[ -~]*").strip()
        return f"Newport {self._channel.exchange(self._firmware)}, stage {stage}"

    def limits(self) -> tuple[float, float]:
        return float(self._query("SL?", NUMBER)), float(self._query("SR?", NUMBER))

    def set_motion(self, speed: float, acceleration: float) -> None:
        self._command(f"VA{speed:.6f}")
        self._command(f"AC{acceleration:.6f}")

    def homing_reach(self) -> tuple[float, float]:
        """Whichever switch it seeks, the controller counts from there."""
        return 0.0, 0.0

    def start_homing(self) -> None:
        """The controller homes only from its power-up state."""
        if self._status() not in _NOT_REFERENCED:
            self._channel.send(f"{self._address}RS")
            self.link.clock.sleep(_RESET_S)
            self._channel.in_step = False
            self._status()
        self._fault = None
        self._command("OR", if_repeated=_ALREADY_UNDER_WAY + _ALREADY_HOMED)

    def start_move(self, position: float) -> None:
        self._command(f"PA{position:.6f}", if_repeated=_ALREADY_UNDER_WAY)

    def stop(self) -> None:
        self._old_refusal = None
        self._channel.send(f"{self._address}ST")

    def position(self) -> float:
        return float(self._query("TP", NUMBER))

    def state(self) -> StageState:
        code = self._status()
        return StageState(
            position=self.position(),
            moving=code in _IN_MOTION,
            homed=code in _HOMED,
            fault=self._fault,
        )

    def _status(self) -> int:
        """Reading clears the error bits, so a fault is remembered here until the next homing."""
        bits, code = divmod(int(self._query("TS", "[0-9A-Fa-f]{6}"), 16), 256)
        if code == _DISABLED_IN_A_MOVE:
            bits |= 1 << 5
        raised = [error for bit, error in enumerate(_ERROR_BITS) if bits >> bit & 1]
        if raised and self._fault is None:
            self._fault = RigFault(*raised[0])
        return code

    def _command(self, text: str, if_repeated: str = "") -> None:
        """If only the answer was lost, the controller refuses the repeat of what it is doing."""
        attempts = 0

        def attempt() -> str:
            nonlocal attempts
            if self._old_refusal is None:
                # The first reading should clear the letter. One that stays says nothing new.
                self._refusal()
                self._old_refusal = self._refusal()
            attempts += 1
            self._channel.send(f"{self._address}{text}")
            return self._refusal()

        letter = self._channel.exchange(attempt)
        if letter in ("@", self._old_refusal):
            return
        self._old_refusal = None
        if attempts == 1 or letter not in if_repeated:
            kind, cause = _REFUSALS.get(letter, ("refused", "the controller refused"))
            raise self._fault or RigFault(kind, f"{cause} ('{text}' gave error {letter})")

    def _refusal(self) -> str:
        return self._ask("TE", "[@A-Z]")

    def _firmware(self) -> str:
        return self._ask("VE", "[ -~]+").strip()

    def _query(self, request: str, pattern: str) -> str:
        return self._channel.exchange(lambda: self._ask(request, pattern))

    def _ask(self, request: str, pattern: str) -> str:
        reply = f"0?{self._address}{request[:2]} *({pattern})"
        return self._channel.ask(f"{self._address}{request}", reply)[1]
