"""The positions in the names of a folder's sweeps. What one name leaves open, all may settle."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._common import InputError
from ._name_words import NamePattern, Word, with_decimal_underscores, words_in

Position: TypeAlias = dict[str, Word]
"""By quantity; empty unless it has both an angle and an offset."""

PATTERN_ADVICE = "say how the names are made, as in --name-pattern '*_{angle}deg_{offset}mm'"
_AXES = ("angle", "offset")


def position_in_comments(comments: str) -> Position:
    """Comments are full of other numbers, so only the form "offset_mm = 3" counts."""
    words = [word for word in words_in(comments) if word.unit_leads]
    found = {word.label: word for word in words if word.rank_as(word.label) == 0}
    return found if found.keys() >= set(_AXES) else {}


def names_a_position(name: str) -> bool:
    words = words_in(name)
    return all(any(word.rank_as(axis) is not None for word in words) for axis in _AXES)


def positions_in_names(names: list[str], pattern: str | None) -> list[Position]:
    if pattern:
        return list(map(NamePattern(pattern).words, names))
    hyphens_separate = any(re.search(r"--\d", name) for name in names)
    folder = _Folder(names, [words_in(name, hyphens_separate=hyphens_separate) for name in names])
    for quantity in ("height", "offset", "angle"):
        folder = _with_underscores_settled(folder, quantity)
    positions = folder.positions(strict=True)
    if all(positions):
        _check_repeats(names, positions)
    return positions


def rest_of(name: str, position: Position) -> list[str]:
    """The pieces of a name that say nothing of its position."""
    for word in position.values():
        name = name[: word.start] + "\0" * (word.end - word.start) + name[word.end :]
    return [piece for text in name.split("\0") if (piece := text.strip("_- ,;="))]


@dataclass(frozen=True)
class _Folder:
    names: list[str]
    words: list[list[Word]]

    def positions(self, *, strict: bool) -> list[Position]:
        positions: list[Position] = [{} for _ in self.names]
        for quantity in (*_AXES, "height"):
            alike = defaultdict(list)
            for index, words in enumerate(self.words):
                free = [word for word in words if word not in positions[index].values()]
                fit = [word for word in free if word.rank_as(quantity) is not None]
                alike[tuple(word.rank_as(quantity) for word in fit)].append((index, fit))
            for ranks, members in alike.items():
                if ranks and (slot := self._slot(quantity, members, strict)) is not None:
                    for index, fit in members:
                        positions[index][quantity] = fit[slot]
        return [found if found.keys() >= set(_AXES) else {} for found in positions]

    def _slot(
        self, quantity: str, members: list[tuple[int, list[Word]]], strict: bool
    ) -> int | None:
        """Which number of names of one form gives the quantity: the surest that changes."""
        index, words = members[0]
        slots = range(len(words))
        varying = [slot for slot in slots if len({fit[slot].value for _, fit in members}) > 1]
        ranks = {slot: words[slot].rank_as(quantity) or 0 for slot in varying or slots}
        best = [slot for slot, rank in ranks.items() if rank == min(ranks.values())]
        if strict and varying and len(best) > 1:
            name = self.names[index]
            both = " and ".join(repr(name[words[s].start : words[s].end]) for s in best[:2])
            raise InputError(f"in {name!r}, both {both} may be the {quantity}; {PATTERN_ADVICE}")
        # Without a unit, "h2" is as likely a part's name.
        if quantity == "height" and not (varying or words[best[-1]].unit):
            return None
        return best[-1]


def _with_underscores_settled(plain: _Folder, quantity: str) -> _Folder:
    """ "3_5mm" is 3.5 mm, or 5 mm of sample 3. Only one reading should give an even grid."""
    pairs = zip(plain.words, plain.names, strict=True)
    joined = _Folder(plain.names, [with_decimal_underscores(*pair, quantity) for pair in pairs])
    if joined.words == plain.words:
        return plain
    decimal, whole = joined.positions(strict=False), plain.positions(strict=False)
    words = [position.get(quantity) for position in decimal]
    digits = [word.digits for word in words if word]
    if len(digits) < len(words) or not any("_" in text for text in digits):
        return plain
    if any(re.search("[.,pP]", text) for text in digits):
        return plain
    if quantity == "height":
        return joined if all(word and word.unit for word in words) else plain
    is_everywhere = all("_" in text for text in digits)
    if is_everywhere and len({text.partition("_")[0] for text in digits}) == 1:
        return plain
    steps = np.diff(np.unique([word.value for word in words if word]))
    cells = np.prod([len({position[axis].value for position in decimal}) for axis in _AXES])
    # A running number before the position would make every value different.
    is_even = np.ptp(steps) <= 0.2 * steps.min() if steps.size else True
    is_even &= cells < 2 * len(words) or _count_places(whole) < _count_places(decimal)
    loses_nothing = all(whole) and _count_places(whole) == _count_places(decimal)
    if is_even and not (loses_nothing and is_everywhere):
        return joined
    if loses_nothing and is_everywhere and not is_even:
        return plain
    name, word = next(
        p for p in zip(plain.names, words, strict=True) if p[1] and "_" in p[1].digits
    )
    raise InputError(
        f"in {name!r}, the underscore of {word and word.digits!r} may or may not be a decimal "
        f"point; {PATTERN_ADVICE}"
    )


def _place(position: Position) -> tuple[float, ...]:
    return tuple(word.value for word in position.values())


def _count_places(positions: list[Position]) -> int:
    return len(set(map(_place, positions)))


def _check_repeats(names: list[str], positions: list[Position]) -> None:
    """Names of one position may differ by a count. Anything else may be a sign or a third axis."""
    first: dict[tuple[float, ...], tuple[str, Position]] = {}
    for name, position in zip(names, positions, strict=True):
        other = first.setdefault(_place(position), (name, position))
        if other[0] != name and _differences(name, position) != _differences(*other):
            raise InputError(
                f"{other[0]!r} and {name!r} would be the same position; write a minus as '-', "
                f"keep one scan in a folder, or {PATTERN_ADVICE}"
            )


def _differences(name: str, position: Position) -> tuple[object, ...]:
    """All that the rest of a name says, but for counts and the words for a repeat."""
    rest = " ".join(rest_of(name, position)).casefold()
    measures = [(word.value, word.unit) for word in words_in(rest) if word.unit]
    letters = re.sub(r"repeat|rep|run|pass|copy|again|[\d\s_().-]", "", rest)
    trailing_minus = [bool(re.match(r"-(?!\w)|-_", name[w.end :])) for w in position.values()]
    return letters, measures, trailing_minus
