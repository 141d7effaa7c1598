"""Requests and replies in lines of text, kept in step whatever the link does."""

import re
from collections.abc import Callable
from typing import TypeVar

from ._errors import BadReply, RigFault
from ._link import Link

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?0?\d{1,2})?"
_ATTEMPTS = 3

Result = TypeVar("Result")


class Channel:
    """One device's conversation over a link.

    After an exchange that broke off, its reply may still come. `resynchronise` must get past it,
    by asking something whose answer looks like no other. Without it, replies must carry an id.
    """

    def __init__(
        self, link: Link, *, ending: str = "\n", resynchronise: Callable[[], object] | None = None
    ) -> None:
        self.link = link
        self.in_step = False
        self._ending = ending
        self._resynchronise = resynchronise

    def send(self, *lines: str) -> None:
        self.link.write("".join(line + self._ending for line in lines).encode("latin-1"))

    def expect(
        self, pattern: str, *, busy_s: float = 0.0, accept: Callable[[re.Match[str]], bool] = bool
    ) -> re.Match[str]:
        """The next line that matches as a whole. Alerts, junk and stale replies are skipped."""
        deadline = self.link.deadline(busy_s)
        skipped = None
        while True:
            try:
                line = self.link.read_line(deadline).decode("latin-1")
            except BadReply:
                if skipped is None:
                    raise
                raise BadReply(f"an unreadable reply, {skipped[:40]!a}") from None
            match = re.fullmatch(pattern, line.lstrip("\0"), re.ASCII | re.DOTALL)
            if match and accept(match):
                return match
            skipped = line

    def ask(self, request: str, pattern: str, *, busy_s: float = 0.0) -> re.Match[str]:
        """One attempt, for use inside `exchange`."""
        self.send(request)
        return self.expect(pattern, busy_s=busy_s)

    def query(self, request: str, pattern: str) -> re.Match[str]:
        """Ask, and ask again if need be."""
        return self.exchange(lambda: self.ask(request, pattern))

    def exchange(self, action: Callable[[], Result], *, attempts: int = _ATTEMPTS) -> Result:
        """Run `action`, again after a `BadReply`. It must be safe to repeat: no relative moves."""
        for _ in range(attempts):
            in_step, self.in_step = self.in_step, False
            try:
                if not in_step:
                    self.link.discard_input()
                    if self._resynchronise is not None:
                        self._resynchronise()
                result = action()
            except BadReply as error:
                trouble = str(error)
            else:
                self.in_step = True
                return result
        raise RigFault("link", f"{trouble} on {self.link.port}")
