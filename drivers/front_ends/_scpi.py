"""What SCPI instruments have in common: identity, an error queue and binary blocks."""

import math

from ..core import NUMBER, BadReply, Channel, FrontEndSettings, RigFault

MAX_BLOCK_BYTES = 2**27
_IDENTITY = r"(?=.*[A-Za-z]{3})[^\0-\x1f]+,[^\0-\x1f]*,[ -~]*,[ -~]*"


class ScpiChannel(Channel):
    """Each method is one attempt, for use inside `exchange`."""

    ends_blocks: bool | None = True
    """Whether a line ending follows each block. None: find out from the first."""
    error_query = "SYST:ERR?"

    def identity(self) -> str:
        """As UTF-8, since one maker spells its name with a Greek letter."""
        return self.ask("*IDN?", _IDENTITY)[0].encode("latin-1").decode(errors="replace").strip()

    def number(self, request: str) -> float:
        return float(self.ask(request, f" *({NUMBER}) *")[1])

    def command(self, line: str) -> None:
        self.send(line, self.error_query)
        code, text = self.expect(r'([-+]?\d{1,6}), *"?([ -~]*?)"?').groups()
        if int(code) != 0:
            raise RigFault("refused", f"the instrument refused '{line}' ({code}, {text})")

    def block(self, request: str, *, busy_s: float = 0.0) -> bytes:
        """Read by count, since the payload may hold line feeds."""
        self.send(request)
        link = self.link
        deadline = link.deadline(busy_s)
        # An empty block may or may not have been followed by a line ending.
        ahead = (link.read(1, deadline) for _ in range(len(b"\r\n#")))
        if b"#" not in ahead or not (digits := link.read(1, link.deadline())).isdigit():
            raise BadReply("a reply that is not a block of data")
        size = link.read(int(digits), link.deadline()) or b"0"
        if not size.isdigit() or int(size) > MAX_BLOCK_BYTES:
            raise BadReply("a block of data with an impossible length")
        payload = link.read(int(size), link.deadline())
        if payload and self.ends_blocks is not False and self._rest_of_line():
            raise BadReply("a block of data that is longer than it says")
        return payload

    def _rest_of_line(self) -> bytes:
        try:
            rest = self.link.read_line(self.link.deadline())
        except BadReply:
            if self.ends_blocks:
                raise
            self.ends_blocks = False
            return b""
        self.ends_blocks = True
        return rest

    def check_sweep(self, settings: FrontEndSettings, subsystem: str) -> None:
        """Instruments may clamp a value without complaint, so each is read back."""
        for key, request, scale in (
            ("start_ghz", "FREQ:START?", 1e-9),
            ("stop_ghz", "FREQ:STOP?", 1e-9),
            ("points", "SWEEP:POINTS?", 1),
        ):
            asked, taken = getattr(settings, key), self.number(f"{subsystem}:{request}") * scale
            if not math.isclose(asked, taken, rel_tol=1e-5):
                raise RigFault(
                    "configuration", f"{key} is {asked:g}, but the instrument chose {taken:g}"
                )
