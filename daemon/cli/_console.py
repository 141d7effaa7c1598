"""Terminal output and exit codes, alike for every command."""

from enum import IntEnum

from rich.console import Console

# Names come from users' files, so nothing printed is read as markup.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)


class ExitCode(IntEnum):
    OK = 0
    ERROR = 1
    BAD_INPUT = 2
    PART_FAILED = 3
    INCONCLUSIVE = 4


VERDICT_EXIT_CODES = {
    "pass": ExitCode.OK,
    "fail": ExitCode.PART_FAILED,
    "inconclusive": ExitCode.INCONCLUSIVE,
}
VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}


class CommandError(Exception):
    """Ends the command with one plain message instead of a traceback."""

    def __init__(self, message: str, exit_code: ExitCode = ExitCode.ERROR) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def printable(text: str) -> str:
    """Text with control characters spelt out, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
