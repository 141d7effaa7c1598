"""What the title of a column says: its quantity and its unit."""

import re
from typing import NamedTuple

from ..formats import standard_unit
from ._options import FACTORS

# The more usual name comes first.
_NAMES = {
    "angle": ("angle", "phi", "theta", "rotation", "\N{GREEK SMALL LETTER PHI}"),
    "offset": ("offset", "s", "translation", "position"),
    "tau": ("tau", "\N{GREEK SMALL LETTER TAU}", "transmission"),
    "d": ("d", "path difference", "delay"),
    "height": ("height",),
    "waist": ("beam waist", "waist"),
    "waist_z": ("beam waist z", "waist z"),
    "frequency": ("frequency",),
    "polarization": ("polarization", "polarisation"),
}
_AMPLITUDES = (
    r"(field )?amplitude( transmission| ratio)?|transmission amplitude|field transmission"
    r"|(s21 )?mag(nitude)?( s21)?|s21 amplitude|\|?s21\|?|abs s21"
)
_LOSSES = r"(insertion |transmission )?loss|attenuation"
_OTHER_NAMES = {
    "angle": r"(rotation|rot|projection|view) (angle|position)|rot|azimuth|position|pos"
    "|\N{GREEK SMALL LETTER THETA}",
    "offset": r"([xy] )?(pos|position|offset|translation)( [xy])?|[xy]|displacement",
    "tau": rf"(power )?(transmittance|transmission|transmissivity)|{_AMPLITUDES}|{_LOSSES}",
    "d": r"(time|group|pulse|peak|path|phase|optical|thz) delay|delay time|dt"
    r"|(time|peak) (shift|difference)|opd"
    r"|(optical )?path( length)? (difference|diff)|(delta |\N{GREEK SMALL LETTER DELTA} ?)[td]",
    "height": r"z( pos| position)?|(pos|position) z|slice height",
    "frequency": r"freq|(center|centre) frequency",
}
_QUALIFIERS = re.compile(
    r"\b(stage|motor|encoder|table|sample|lateral|linear stage|measured|actual|read ?back|rbv"
    r"|set ?point|set|commanded|target|relative|rel|normali[sz]ed|mean)\b"
)
_BRACKETED = re.compile(r"(.*?) ?[(\[](.*)[)\]]")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_NO_UNIT = ("a.u.", "a.u", "au", "arb.", "arb. units", "arb. u.", "norm.")
UNUSUAL = 9


class Meaning(NamedTuple):
    quantity: str
    rank: int
    """How unusual the name is. At `UNUSUAL` it may well mean something else."""
    unit: str


def meaning_of(title: str) -> Meaning | None:
    words, bracketed = _words(title)
    for quantity, names in _NAMES.items():
        for rank, name in enumerate(names):
            if words.startswith(name):
                unit = words[len(name) :].strip().removeprefix("in ")
                is_turn = name == "position" and _is_unit(bracketed or unit, "angle")
                if (not unit or _is_unit(unit, quantity)) and not is_turn:
                    return Meaning(quantity, rank, bracketed or unit)
    plain = " ".join(_QUALIFIERS.sub("", words).split())
    for quantity, pattern in _OTHER_NAMES.items():
        name, unit = _name_and_unit(plain, bracketed, quantity)
        is_named = name in _NAMES[quantity] or re.fullmatch(pattern, name)
        if is_named and _is_plausible(quantity, words, unit):
            return Meaning(quantity, UNUSUAL, unit_in(title, quantity))
    return None


def _is_plausible(quantity: str, words: str, unit: str) -> bool:
    """Whether an unusual name means the quantity. Some do so only with a unit that fits."""
    if not unit:
        is_turn = quantity == "angle" and "pos" in words
        return not (is_turn or quantity in ("height", "frequency") or words == "dt")
    # Seconds time the scan, and a sample's height is not that of the slice.
    is_other = standard_unit(unit) == "s" or (quantity == "height" and "sample" in words)
    return _is_unit(unit, quantity) and not is_other


def unit_in(title: str, quantity: str, stated: str = "") -> str:
    """The unit of a column that holds `quantity`: as its title has it, or `stated` beneath it."""
    name, unit = _name_and_unit(*_words(title), quantity)
    unit = unit or stated
    if quantity == "tau":
        name = " ".join(_QUALIFIERS.sub("", name).split())
        if re.fullmatch(_AMPLITUDES, name):
            scales = {"": "amplitude", "ratio": "amplitude", "%": "amplitude-%"}
            return scales.get(standard_unit(unit), unit)
        if re.fullmatch(_LOSSES, name):
            # A loss in per cent is not a transmission in per cent.
            return "loss-db" if standard_unit(unit) == "db" else f"loss {unit}" if unit else ""
    return unit


def has_unit(title: str, quantity: str) -> bool:
    return bool(_name_and_unit(*_words(title), quantity)[1])


def _words(title: str) -> tuple[str, str]:
    """The title in plain lower-case words, and what stands in brackets at its end."""
    title = title.translate(_WIDE_BRACKETS)
    words = " ".join(re.sub(r"[_/\-\u200b\ufeff]", " ", title).casefold().split()).strip("'\"")
    bracketed = _BRACKETED.fullmatch(words)
    words, unit = bracketed.groups() if bracketed else (words, "")
    return words, "" if unit.strip() in _NO_UNIT else unit.strip()


def _name_and_unit(words: str, bracketed: str, quantity: str) -> tuple[str, str]:
    name, _, last = words.rpartition(" ")
    if not bracketed and name and _is_unit(last, quantity):
        return name.removesuffix(" in"), last
    return words, bracketed


def _is_unit(spelling: str, quantity: str) -> bool:
    return standard_unit(spelling) in FACTORS.get(quantity, ())
