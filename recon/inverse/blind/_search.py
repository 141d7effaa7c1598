"""From first sketches to the simplest one that explains the readings, best first."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..._common import LIGHT_SPEED_MM_GHZ
from ..wave import FrequencyReadings, Tick
from . import _moves as moves
from ._features import Feature, likely_features
from ._forms import Circle, Form, Polygon
from ._sketch import Sketch
from ._trial import Trial

WORK, FINISHING_WORK = 250.0, 80.0
"""In units of `Trial.effort`. It bounds the time, and yet gives the same result on any machine."""
MOST_ATTEMPTS = 5
MOST_LOOPS = 8
MOST_DRAWINGS = 8
SETTLED_GAIN, CLEAR_GAIN, DECISIVE_GAIN = 0.08, 0.1, 0.45
PLAIN_ALLOWANCE, HOPELESS_LOSS = 0.5, 1.5
"""In the score, which is a logarithm."""
NEAR_SHARE = 0.07
"""With less unexplained, no wall is a whole wave off."""
PROMISING_SHARE = 0.35
EXACT_SHARE = 0.006
"""Less than this is lost in the noise, or in the error of a beam that was not measured."""
SURE_FEATURE_SHARE = 0.35
WORTH_TRYING_SHARE = 0.15
"""Of the misfit, that a feature must promise to explain once the fit is near."""


class _OutOfWorkError(Exception):
    pass


@dataclass(eq=False)
class Search:
    tick: Tick
    work_left: float = 0.0
    tried: list[Feature] = field(default_factory=list)
    """Features that led into a dead end."""
    adopted: list[Feature] = field(default_factory=list)
    loosened_at: dict[type[Form], float] = field(default_factory=dict)
    best: Trial | None = None

    def run(self, starts: Sequence[Trial]) -> Trial:
        """A dead end sends it back to the bare body, or on to the next start."""
        self.best, self.work_left = starts[0], WORK
        with suppress(_OutOfWorkError):
            waiting = self._ranked(starts)
            for attempt in range(MOST_ATTEMPTS):
                if attempt % 2 and self.adopted:
                    self.tried += self.adopted[:1]
                    trial = self.best.of(moves.bare(self.best.sketch))
                elif waiting:
                    trial = waiting.pop(0)
                else:
                    break
                self.adopted = []
                if self._climbed(trial, NEAR_SHARE).share < NEAR_SHARE:
                    break
        return self.best

    def shortcut(self, start: Trial) -> Trial:
        """Adds a loop before any wall has bent to imitate it, and goes on if that is promising."""
        self.best, self.work_left = start, WORK / 4
        with suppress(_OutOfWorkError):
            trial = self._with_best_feature(start, likely_features(start, 3))
            if trial.share < PROMISING_SHARE:
                self._climbed(trial, NEAR_SHARE)
        return self.best

    def finished(self, trial: Trial, readings: Sequence[FrequencyReadings]) -> Trial:
        """A trial that is near, with its faint features, and tidied. The full model corrects it."""
        self.tick()
        trial = self.best = trial.corrected(readings)
        self.work_left, self.tried, self.loosened_at = FINISHING_WORK, [], {}
        with suppress(_OutOfWorkError):
            self._climbed(trial, EXACT_SHARE)
        self.work_left = FINISHING_WORK
        with suppress(_OutOfWorkError):
            return self._tidied(self.best)
        return self.best

    def detailed(self, trial: Trial, readings: Sequence[FrequencyReadings]) -> Trial:
        """Only fitted, to other readings."""
        self.tick()
        self.best, self.work_left = trial.corrected(readings), FINISHING_WORK
        with suppress(_OutOfWorkError):
            self.settled(self.best)
        return self.best

    def _ranked(self, starts: Sequence[Trial]) -> list[Trial]:
        """Fitted a little, the best first. Those after a promising one stay as they are."""
        fitted = []
        for start in starts:
            fitted.append(self._stepped(self._stepped(start)))
            if fitted[-1].share < PROMISING_SHARE:
                break
        return [*sorted(fitted, key=_score), *starts[len(fitted) :]]

    def _climbed(self, trial: Trial, good_share: float) -> Trial:
        """Until no more than `good_share` is unexplained, or no move helps."""
        trial = self.settled(trial)
        while trial.share > good_share:
            last = trial
            for rival in self._rivals(last):
                trial = min(trial, rival, key=_score)
                if trial.score < last.score - DECISIVE_GAIN:
                    break
            if trial.score > last.score - CLEAR_GAIN:
                break
        return trial

    def _rivals(self, trial: Trial) -> Iterator[Trial]:
        """The likeliest first."""
        sketch, share, base = trial.sketch, trial.share, trial
        if _forms(simple := moves.simplified(sketch, moves.tolerance_mm(share))) != _forms(sketch):
            yield (plain := self._best_of(trial, [simple]))
            base = plain if plain.score < trial.score + PLAIN_ALLOWANCE else trial
        is_near, count = base.share < NEAR_SHARE, 3 * (len(sketch.loops) < MOST_LOOPS)
        features = likely_features(base, 1 if is_near else count, self.tried)
        least = (
            WORTH_TRYING_SHARE if is_near else features[0].explained_share / 2 if features else 0
        )
        features = [each for each in features if each.explained_share > least]
        is_sure = bool(features) and features[0].explained_share > SURE_FEATURE_SHARE
        if not is_sure:
            yield from self._loosened(trial, Circle)
        if features:
            yield self._with_best_feature(base, features)
        if is_sure:
            yield from self._loosened(trial, Circle)
        if share > NEAR_SHARE and _forms(straight := moves.straightened(sketch)) != _forms(sketch):
            yield self._best_of(trial, [straight])
        yield from self._loosened(trial, Polygon)
        if share > NEAR_SHARE:
            yield self._best_of(base, moves.without_a_loop(base.sketch))
            wavelength_mm = LIGHT_SPEED_MM_GHZ / trial.readings[0].frequency_ghz
            yield self._best_of(base, moves.with_other_fillings(base.sketch, wavelength_mm))

    def _loosened(self, trial: Trial, kind: type[Form]) -> Iterator[Trial]:
        """Not again, where it has failed at about this misfit."""
        in_vain = abs(trial.score - self.loosened_at.get(kind, np.inf)) < PLAIN_ALLOWANCE
        if not in_vain and any(isinstance(loop.form, kind) for loop in trial.sketch.loops):
            self.loosened_at[kind] = trial.score
            yield self._best_of(trial, [moves.loosened(trial.sketch, trial.share, kind)])

    def _with_best_feature(self, trial: Trial, features: Sequence[Feature]) -> Trial:
        best, chosen = trial, None
        for feature in features:
            if (sketch := moves.with_feature(trial.sketch, feature)).loops:
                rival = self._stepped(trial.of(sketch))
                if chosen is None or rival.score < best.score:
                    best, chosen = rival, feature
                if best.score < trial.score - DECISIVE_GAIN:
                    break
        best = self.settled(best, trial.score)
        if chosen and best.score < trial.score:
            self.adopted.append(chosen)
        return best

    def _best_of(self, trial: Trial, sketches: Iterable[Sketch]) -> Trial:
        """Each gets a few steps, and the best is fitted to its end."""
        rivals = (self._stepped(trial.of(each)) for each in sketches if each.loops)
        best = min(rivals, key=_score, default=None)
        if best is not None and best.score < trial.score + HOPELESS_LOSS:
            best = self.settled(best, trial.score)
        return best or trial

    def settled(self, trial: Trial, to_beat: float = float("inf")) -> Trial:
        """It gives up on a trial that gains too slowly to reach `to_beat`."""
        for _ in range(MOST_DRAWINGS):
            last, trial = trial, min(trial, self._stepped(trial), key=_score)
            if last.score - trial.score < max(SETTLED_GAIN, (trial.score - to_beat) / 4):
                break
        return trial

    def _stepped(self, trial: Trial) -> Trial:
        self.work_left -= trial.effort
        if self.work_left < 0:
            raise _OutOfWorkError
        trial = trial.stepped(self.tick, moves.wave_mm(trial.share))
        self.best = min(self.best or trial, trial, key=_score)
        return trial

    def _tidied(self, trial: Trial) -> Trial:
        """Loop by loop: dropped, or given the simplest form, where that fits as well."""
        for index in reversed(range(len(trial.sketch.loops))):
            for sketch in moves.plainer(trial.sketch, index, moves.tolerance_mm(trial.share)):
                rival = self._best_of(trial, [sketch])
                if rival.score < trial.score + SETTLED_GAIN:
                    trial = rival
                    break
        return trial


def _score(trial: Trial) -> float:
    return trial.score


def _forms(sketch: Sketch) -> list[tuple[type, int]]:
    return [(type(loop.form), loop.form.parameter_count) for loop in sketch.loops]
