"""The numbers in one file's name or comments, each with its label, sign and unit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ..._common import InputError

_LABELS = {
    "angle": "angle|ang|phi|theta|rot|a",
    "offset": "offset|off|position|pos|s|x|y",
    "height": "height|z|h",
}
_ANGLE_UNITS = "degrees|degree|deg|rad|\N{DEGREE SIGN}"
_UNITS = f"{_ANGLE_UNITS}|mm|cm|um|\N{MICRO SIGN}m|in"
_LABEL = "|".join(_LABELS.values())
_MOST_STARS = 3
_MINUS = "minus_?|neg_?|m|n"
_SIGN = rf"{_MINUS}|plus_?|p"
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-"))
_DIGITS = r"\d+(?:[.,p]\d+)?(?:e[-+]\d+)?"
_NUMBER = re.compile(
    rf"(?P<digits>{_DIGITS})"
    rf"(?:[_ ]?(?P<unit>{_UNITS})(?:(?![a-z])|(?=(?:{_LABEL})?(?:{_SIGN}|[-+])?\d)))?",
    re.IGNORECASE,
)
_LEAD = re.compile(
    rf"(?:(?<![a-z])(?P<label>{_LABEL})(?:[_ ]?[(\[]?(?P<unit>{_UNITS})[)\]]?)?[_ =:]*"
    rf"(?P<sign>--?|\+|{_SIGN})?|(?P<bare>--?|\+|(?<![a-z])(?:{_SIGN})))?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Word:
    """A number with what belongs to it, such as "offset-2.5mm"."""

    start: int
    end: int
    digits: str
    sign: str = ""
    label: str = ""
    """The quantity that the name puts before the number."""
    unit: str = ""
    unit_leads: bool = False
    """As in "offset_mm=3", the one form that is sure enough for a comment."""
    follows_letters: bool = False

    @property
    def value(self) -> float:
        size = float(re.sub("[,pP_]", ".", self.digits))
        return -size if re.fullmatch(f"--?|{_MINUS}", self.sign, re.IGNORECASE) else size

    @property
    def unit_is_angle(self) -> bool:
        return bool(re.fullmatch(_ANGLE_UNITS, self.unit, re.IGNORECASE))

    def rank_as(self, quantity: str) -> int | None:
        """How surely it gives the quantity, from 0 downwards; None if it cannot."""
        if self.unit and self.unit_is_angle != (quantity == "angle"):
            return None
        if self.label == quantity:
            return 0 if self.unit else 3
        if quantity == "height" or self.unit.lower() in ("", "in"):
            return None
        return 4 if self.label == "height" else 2 if self.follows_letters else 1


def words_in(text: str, *, hyphens_separate: bool = False) -> list[Word]:
    """With `hyphens_separate`, a minus right after a letter or digit takes two hyphens."""
    text, words, position = text.translate(_DASHES), [], 0
    for number in _NUMBER.finditer(text):
        before = text[position : number.start()][-40:]
        length, label, unit, sign = _lead(before)
        start, position = number.start() - length, number.end()
        joint = text[: number.start() - len(sign)][-1:]
        if hyphens_separate and sign == "-" and joint.isalnum():
            sign = ""
        words.append(
            Word(
                start=start,
                end=position,
                digits=number["digits"],
                sign=sign,
                label=label,
                unit=unit or number["unit"] or "",
                unit_leads=bool(unit),
                follows_letters=not length and before[-1:].isalpha(),
            )
        )
    return words


@lru_cache(maxsize=256)
def _lead(before: str) -> tuple[int, str, str, str]:
    """How much of the text before a number belongs to it, and the label, unit and sign there."""
    lead = _LEAD.search(before)
    assert lead is not None  # All of the pattern is optional.
    name = (lead["label"] or "").lower()
    label = next((quantity for quantity, names in _LABELS.items() if name in names.split("|")), "")
    return len(lead[0]), label, lead["unit"] or "", lead["sign"] or lead["bare"] or ""


def with_decimal_underscores(words: list[Word], text: str, quantity: str) -> list[Word]:
    """The same words, but "2_5mm" is one of 2.5 mm, where that gives the quantity."""
    joined: list[Word] = []
    for word in words:
        whole = joined[-1] if joined else word
        is_pair = text[whole.end : word.start] == "_" and word.end > whole.end
        is_pair &= (whole.digits + word.digits).isdigit() and not (word.sign or word.label)
        if is_pair and (whole.unit_leads or not whole.unit) and not whole.follows_letters:
            digits, unit = f"{whole.digits}_{word.digits}", whole.unit or word.unit
            pair = replace(whole, end=word.end, digits=digits, unit=unit)
            if pair.rank_as(quantity) is not None and whole.label in ("", quantity, "height"):
                joined[-1] = pair
                continue
        joined.append(word)
    return joined


class NamePattern:
    """The user's own account of the names, such as "*_{angle}deg_{offset}mm"."""

    def __init__(self, pattern: str) -> None:
        pieces = re.split(r"\{(\w*)\}", re.sub(r"\.(s\dp|ts)$", "", pattern.translate(_DASHES)))
        names = pieces[1::2]
        if pattern.count("*") > _MOST_STARS:
            raise InputError(f"--name-pattern: the limit is {_MOST_STARS} stars")
        if sorted(names) not in (["angle", "offset"], ["angle", "height", "offset"]):
            raise InputError(
                "--name-pattern: expected {angle} and {offset} once each, and perhaps {height}"
            )
        self._units = {
            name: unit[1] if (unit := re.match(f"[_ ]?({_UNITS})", after, re.IGNORECASE)) else ""
            for name, after in zip(names, pieces[2::2], strict=True)
        }
        literals = [re.escape(piece).replace(r"\*", ".*?") for piece in pieces[::2]]
        numbers = [
            rf"(?P<{name}_sign>[-+]|{_SIGN})?(?P<{name}>\d+(?:[.,p_]\d+)?)" for name in names
        ]
        parts = [text + number for text, number in zip(literals, [*numbers, ""], strict=True)]
        self._pattern = re.compile("".join(parts), re.IGNORECASE)

    def words(self, name: str) -> dict[str, Word]:
        """Empty if the name is of another form."""
        match = self._pattern.fullmatch(name.translate(_DASHES))
        if match is None:
            return {}
        words = {}
        for quantity, unit in self._units.items():
            sign, (start, end) = match[f"{quantity}_sign"] or "", match.span(quantity)
            words[quantity] = Word(start - len(sign), end, match[quantity], sign, quantity, unit)
        return words
