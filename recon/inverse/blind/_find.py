"""From a scan to the drawing that explains it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..._common import InputError, Ints
from ...forward.helmholtz import check_model_size, find_chains, one_blas_thread
from ...geometry import Outline, Part, Region, pitch_of
from ...measurement import Beam, Scan
from ..wave import FrequencyReadings, Tick, chosen_frequencies, readings_at, sweeps_of
from ._drawing import FITTED_BELOW_MM, drawing_of, is_feature
from ._forms import FreeCurve
from ._moves import simplified
from ._search import NEAR_SHARE, Search
from ._shadows import Sweeps, hulls_of, rough_image
from ._sketch import sketch_of
from ._starts import first_sketches
from ._trial import Trial

FEWEST_DIRECTIONS, WIDEST_GAP_DEG = 12, 25.0
FEWEST_FREQUENCIES = 3
SEARCH_SHARES = (0.0, 0.25)
"""Of the band. Its low end forgives the most, and two frequencies tell a wave too many."""
DETAIL_SHARES = (0.08, 0.5, 0.9)
ANGLES_PER_FREQUENCY = 30
ROUGH_ANGLES = 90
LARGEST_DIAMETER_MM = 100.0
START_TOLERANCE_MM, SHORTCUT_TOLERANCE_MM = 0.3, 0.6
CONVEX_SHARE = 0.93
MAX_MAGNITUDE = 3.0
CLOSE_SHARE = 0.15
"""A crack or a large void can leave this much to the search for defects."""


@dataclass(frozen=True, eq=False)
class FoundPart:
    part: Part
    """With the n and alpha of the quick model."""
    cornered: Part
    """The same with sharp corners, in which a fit can move each wall and rounding on its own."""
    axis_mm: float
    unexplained_share: float
    """By the quick model, with loops too that are too narrow to be part of the drawing."""

    @property
    def is_near(self) -> bool:
        return self.unexplained_share < CLOSE_SHARE


def check_scan(scan: Scan) -> None:
    """Raises InputError at once if no part could be found from such a scan."""
    frequencies = np.unique(sweeps_of(scan)[1]).size
    if frequencies < FEWEST_FREQUENCIES:
        raise InputError(
            f"frequency_ghz: without a drawing the wave method needs {FEWEST_FREQUENCIES} "
            f"frequencies or more, not {frequencies}"
        )
    direction_deg = np.unique(np.round(scan.angle_deg, 1) % 180)
    gap_deg = np.diff(direction_deg, append=direction_deg[0] + 180).max()
    if gap_deg > WIDEST_GAP_DEG or direction_deg.size < FEWEST_DIRECTIONS:
        raise InputError(
            f"angle_deg: without a drawing the wave method needs {FEWEST_DIRECTIONS} directions "
            f"or more over half a turn, at most {WIDEST_GAP_DEG:g} degrees apart; this scan has "
            f"{direction_deg.size}, up to {gap_deg:.0f} degrees apart"
        )


def find_part(scan: Scan, tick: Tick) -> FoundPart | None:
    """None if the scan shows no shadow with air on both sides. `tick` is called at each step."""
    check_scan(scan)
    sweeps, search = _sweeps(scan), Search(tick)
    if not (hulls := hulls_of(sweeps)):
        return None
    outer = _checked_size(scan, hulls[0])
    readings, trials = _readings(scan, outer, SEARCH_SHARES), []
    with one_blas_thread():
        for trial in _attempts(hulls, sweeps, scan.beam, readings, tick):
            trials.append(trial)
            if trial.share < NEAR_SHARE:
                break
        if not trials:
            return None
        trial = min(trials, key=lambda each: each.score)
        if trial.share < CLOSE_SHARE:
            trial = search.finished(trial, readings)
        is_free = any(isinstance(loop.form, FreeCurve) for loop in trial.sketch.loops)
        if is_free and trial.share < NEAR_SHARE:
            trial = search.detailed(trial, _readings(scan, outer, DETAIL_SHARES))
    body, *others = trial.sketch.loops
    sketch = sketch_of([body, *filter(is_feature, others)])
    return FoundPart(
        drawing_of(sketch), drawing_of(sketch, FITTED_BELOW_MM), trial.axis_mm, trial.share
    )


def _attempts(
    hulls: list[shapely.Polygon],
    sweeps: Sweeps,
    beam: Beam,
    readings: list[FrequencyReadings],
    tick: Tick,
) -> Iterator[Trial]:
    """A short search if the part seems convex and solid, then a whole one from each hull."""
    sketches = [first_sketches(hull, rough_image(sweeps, hull)) for hull in hulls]
    for sketch in sketches[-1][:1]:
        plain = simplified(sketch, SHORTCUT_TOLERANCE_MM)
        if len(plain.loops) == 1 and plain.loops[0].area.area > CONVEX_SHARE * hulls[-1].area:
            yield Search(tick).shortcut(Trial(plain, hulls[-1], beam, readings))
    for hull, own in zip(hulls, sketches, strict=True):
        tidy = [simplified(each, START_TOLERANCE_MM) for each in own]
        if starts := [Trial(each, hull, beam, readings) for each in tidy if each.loops]:
            yield Search(tick).run(starts)


def _checked_size(scan: Scan, hull: shapely.Polygon) -> Part:
    """The hull as a drawing."""
    diameter_mm = 2 * shapely.minimum_bounding_radius(hull)
    if diameter_mm > LARGEST_DIAMETER_MM:
        raise InputError(
            f"too large to be found without a drawing: the part is {diameter_mm:.0f} mm across; "
            f"the limit is {LARGEST_DIAMETER_MM:g}"
        )
    corners = np.array(hull.simplify(0.1).exterior.coords)[:-1]
    part = Part((Region("hull", Outline.polygon(corners.tolist())),))
    highest_ghz = float(sweeps_of(scan)[1].max())
    check_model_size(find_chains(part), np.array([1, 1.6]), part.radius_mm, scan.beam, highest_ghz)
    return part


def _thinned(scan: Scan, count: int, turn: int = 0, turns: int = 1) -> tuple[Ints, Ints]:
    """Rows that spread over all directions, others for each `turn`; and ascending columns."""
    _, rows = np.unique(np.round(scan.angle_deg, 1) % 180, return_index=True)
    if len(rows) > count:
        rows = rows[((np.arange(count) + turn / turns) * len(rows) / count).astype(int)]
    step = max(int(scan.beam.waist_mm / 2.5 / pitch_of(scan.offset_mm)), 1)
    return rows, np.argsort(scan.offset_mm)[::step]


def _sweeps(scan: Scan) -> Sweeps:
    (s21, frequency_ghz), (rows, columns) = sweeps_of(scan), _thinned(scan, ROUGH_ANGLES)
    s21 = s21[np.ix_(rows, columns)]
    s21 = np.where(np.abs(s21) < MAX_MAGNITUDE, s21, 0)
    return Sweeps(s21, np.radians(scan.angle_deg[rows]), scan.offset_mm[columns], frequency_ghz)


def _readings(scan: Scan, hull: Part, shares: tuple[float, ...]) -> list[FrequencyReadings]:
    indices, s21, readings = chosen_frequencies(scan, shares), sweeps_of(scan)[0], []
    for turn, index in enumerate(indices):
        rows, columns = _thinned(scan, ANGLES_PER_FREQUENCY, turn, len(indices))
        own = s21[np.ix_(rows, columns)]
        few = replace(
            scan,
            angle_deg=scan.angle_deg[rows],
            offset_mm=scan.offset_mm[columns],
            s21=own,
            tau=np.ones(own.shape[:2]),
            d_mm=None,
            snr_db=None,
            flags=None,
        )
        readings.append(readings_at(few, hull, index))
    return readings
