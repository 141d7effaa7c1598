"""Units as people spell them, and the question to ask when a file names none."""

import math

from ..._common import InputError

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1e3, "um": 1e-3, "nm": 1e-6, "in": 25.4, "ft": 304.8}
DEG_PER_UNIT = {"deg": 1.0, "rad": 180 / math.pi}

_SPELLINGS = {
    "mm": ("millimeter", "millimetre"),
    "cm": ("centimeter", "centimetre"),
    "m": ("meter", "metre"),
    "um": ("\N{GREEK SMALL LETTER MU}m", "micron", "micrometer", "micrometre"),
    "nm": ("nanometer", "nanometre"),
    "in": ("inch", "inches", '"'),
    "ft": ("foot", "feet"),
    "deg": ("degree", "\N{DEGREE SIGN}", "\N{MASCULINE ORDINAL INDICATOR}"),
    "rad": ("radian",),
    "pixel": ("px", "pixel"),
    "%": ("percent", "pct"),
    "ratio": ("1", "-", "linear", "lin", "power"),
    "amplitude": ("amplitude", "field", "magnitude"),
    "loss-db": ("loss db", "loss_db", "db loss", "db-loss", "-db"),
    "s": ("sec", "second"),
}


class UnitsQuestion(InputError):
    """A file leaves a unit open. Read it again with one of `choices` for `quantity`.

    The quantity of a CAD file is "drawing"; those of a scan are named after its columns.
    """

    def __init__(self, question: str, quantity: str, choices: tuple[str, ...]) -> None:
        super().__init__(question, quantity, choices)
        self.question, self.quantity, self.choices = question, quantity, choices

    def __str__(self) -> str:
        option = "--units " if self.quantity == "drawing" else f"--scan-units {self.quantity}="
        return f"{self.question} Answer with {option}{'|'.join(self.choices)}"


def standard_unit(spelling: str) -> str:
    """ "Inches" becomes "in". An unknown unit comes back in lower case."""
    word = spelling.strip().casefold()
    for unit, others in _SPELLINGS.items():
        if word in others or word.removesuffix("s") in others:
            return unit
    return word
