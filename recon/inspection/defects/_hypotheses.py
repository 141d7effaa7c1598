"""What may lie at a peak of the misfit image: each kind of flaw is fitted, and they compete."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..._common import Floats
from ...forward.helmholtz import AIR
from ...inverse.wave import (
    METAL,
    STEPS,
    TOLERANCE,
    Anchor,
    Channel,
    Corrected,
    Cut,
    Dent,
    FitState,
    Inclusion,
    Ripples,
    Tick,
    fit,
    fit_in_full,
)
from ._cracks import CrackSeeds, Foot
from ._imaging import MisfitImage
from ._joints import JointSeeds
from ._stretches import GapSeed

DIAMETERS_MM = (0.6, 1.0, 1.5, 2.1, 2.9, 4.0, 5.5)
HEIGHTS_WAISTS = (0.0, 0.7)
FILLINGS_N = (2.0, 2.7)
BEADS_MM, BEAD_FILLINGS_N = (2.0, 2.5, 3.0, 3.6, 4.3), (1.9, 2.1, 2.3, 2.5, 2.7, 2.9, 3.1)
BEAD_LIKE_RADIUS_MM = 0.75
"""The void that best mimics such a bead is larger than this."""
LARGE_RADII_MM = (2.0, 3.2, 4.8)
SMALL_RADIUS_MM = 0.45
"""A wider channel echoes with the walls, so single scattering may not find its size."""
NEAR_WALL_MM = 2.5
HEAT_STEPS, FINALISTS = 2, 2
SETTLED_SHARE = 0.02
"""A flaw that leaves less than this of the misfit that it explains needs no rival."""
RIVAL_SHARE, HOPEFUL_SHARE = 0.9, 0.3
"""Of the leader's gain, what a rival must promise: if the leader has settled, and if not."""
SEED_SHARE = 0.7
"""Scattering once, a gap or a channel explains at least this much of what it will when solved."""
CLEAR_LEAD, WON_SHARE = 1.1, 0.85
"""A cut that leads the inclusions by this, and explains this of the misfit, needs no rival."""
CRACK_SHARE, JOINT_SHARE = 0.9, 0.5
"""A crack ends at each wall that it meets, so along a wall a joint goes first. But the wall takes
up so much of that, that its promise is less sure."""
MOST_GAPS = 3
DENT_MM = 4.5
"""Its length before the fit."""
CHANCE_SIGMAS = 2.5
TOLERANCE_SHARE = 0.002
"""Of the misfit: rivals are fitted no closer than this."""
CUT_TOLERANCE = 10.0
"""A cut's steps are costly, and the winner is fitted again in full."""
LEAST_CONTRAST = 0.08
"""An inclusion whose n is nearer than this to its host's is a patch of that material."""
RARER_PENALTY, RARER_SHARE = 12.0, 0.05
"""In chi-squared, and of what is left unexplained: a spherical void is the commonest defect, and
anything else must fit better by this much."""
HOPS = ((1, 0), (-1, 0), (2, 0), (-2, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 0))
"""Shifts towards the wall and changes of radius, in quarter waves."""
HOPS_FITTED = 3


def cost(state: FitState) -> float:
    """Chi-squared with the priors."""
    return state.chi_squared + float(np.sum(state.prior_residual**2)) / 2


def is_settled(trial: FitState, before: FitState) -> bool:
    chance = CHANCE_SIGMAS * np.sqrt(trial.reading_count)
    return bool(trial.excess < max(SETTLED_SHARE * (cost(before) - cost(trial)), chance))


class Contest:
    """`state` is fitted about an anchor. Every trial is that state with a flaw more, its last.

    A rival that is costly to solve runs only if a cheap likeness of it explains enough.
    """

    def __init__(self, state: FitState, image: MisfitImage, peak: complex, tick: Tick) -> None:
        assert isinstance(state.predictor, Anchor)
        self._anchor, self._state = state.predictor, state
        self._image, self._peak, self._tick = image, peak, tick
        self._unknowns = state.model.unknowns
        beam = state.model.fitted_beam(state.values)
        self._waist_mm = None if beam.is_sheet else beam.waist_z_mm
        walls = [each for each in state.model.curves(state.values) if each.wall is not None]
        feet = [Foot.of(peak, wall, state.model.period_mm(wall)) for wall in walls]
        feet.sort(key=lambda foot: foot.apart_mm)
        self._feet = [foot for foot in feet if foot.apart_mm < NEAR_WALL_MM]

    def winner(self, least_gain: float = 0.0) -> FitState | None:
        """What could not gain `least_gain` is not worth solving."""
        inclusions = [self._fitted(seed, HEAT_STEPS) for seed in self._inclusions()]
        inclusions.sort(key=self._penalised)
        trials = [each for each in self._finals(inclusions) if not _is_faint(each)]
        trials.sort(key=self._penalised)
        trials[:1] = map(self._unbent, trials[:1])
        best = min(trials, key=self._penalised, default=None)
        rod = next((each for each in (*trials, *inclusions) if not _is_sphere(each)), None)
        is_exact = best and (_is_sphere(best) or _disc_of(best)[1] < SMALL_RADIUS_MM)
        is_done = bool(best and is_exact and is_settled(best, self._state))
        gain = self._gain(best) if best else 0.0
        bar = max(gain * (RIVAL_SHARE if is_done else HOPEFUL_SHARE), SEED_SHARE * least_gain)
        seeds = self._gaps(bar)
        if self._feet:
            nearest = self._feet[0]
            ripples = Ripples.near(self._peak, nearest.wall, self._unknowns)
            trials.append(uneven := self._fitted(self._state.with_flaw(ripples)))
            is_ahead = best is None or self._penalised(uneven) < self._penalised(best)
            if is_ahead and is_settled(uneven, self._state) and not seeds:
                return uneven
            if self._gain(uneven) > HOPEFUL_SHARE * bar:
                dent = Dent.on(
                    nearest.wall, nearest.period_mm, nearest.along_mm, DENT_MM, self._unknowns
                )
                seeds.append(self._with_cut(dent))
        if rod and self._gain(rod) > bar and (self._feet or not (best and _is_sphere(best))):
            seeds.append(self._channel(*_disc_of(rod)))
        heats = []
        for seed in seeds:
            heats.append(heat := self._fitted(seed, HEAT_STEPS))
            if self._gain(heat) > max(CLEAR_LEAD * gain, WON_SHARE * self._state.excess):
                break
        bar = max(bar, SEED_SHARE * max(map(self._gain, heats), default=0))
        trials += self._finals(sorted((one for one in heats if self._gain(one) > bar), key=cost))
        if trials and not is_done:
            trials += self._large_channels(min(trials, key=cost), rod)
        return min(trials, key=self._penalised, default=None)

    def best_sphere(self) -> FitState | None:
        """A large bead resonates, so its fit must start near both its size and its index."""
        if not self._image.grid.solid.any():
            return None
        void = self._fitted(self._sized(self._waist_mm, 1)[1])
        if is_settled(void, self._state) or _disc_of(void)[1] < BEAD_LIKE_RADIUS_MM:
            return void
        seeds = [self._sized(self._waist_mm, None, [d], BEAD_FILLINGS_N)[1] for d in BEADS_MM]
        heats = sorted((self._fitted(seed, HEAT_STEPS) for seed in seeds), key=cost)
        beads = [each for each in self._finals(heats) if not _is_faint(each)]
        return min([void, *beads], key=self._penalised)

    def _gain(self, trial: FitState) -> float:
        return cost(self._state) - cost(trial)

    def _fitted(self, trial: FitState, steps: int = STEPS) -> FitState:
        least = CUT_TOLERANCE if isinstance(trial.predictor, Corrected) else TOLERANCE
        return fit(trial, self._tick, steps, max(least, TOLERANCE_SHARE * self._state.excess))

    def _unbent(self, trial: FitState) -> FitState:
        """A large sphere has bent the anchor by more than a linear step gives back. Cuts are
        solved anew at each step, and would win by that alone."""
        is_nearly_all = _is_sphere(trial) and self._gain(trial) > WON_SHARE * self._state.excess
        if not is_nearly_all or is_settled(trial, self._state):
            return trial
        return min(trial, fit_in_full(trial, self._tick), key=cost)

    def _finals(self, heats: list[FitState]) -> Iterator[FitState]:
        for heat in heats[:FINALISTS]:
            yield (final := self._fitted(heat))
            if is_settled(final, self._state):
                break

    def _penalised(self, trial: FitState) -> float:
        flaw = trial.flaws[-1]
        # Between plastics, ripples are what a gap looks like, so they get no such credit.
        if isinstance(flaw, Ripples) and flaw.right == AIR:
            return cost(trial) - RARER_PENALTY
        if isinstance(flaw, Inclusion):
            # Where both fit, the channel is the better model of a long void: it has its echoes.
            rarity: float = (flaw.known_n != 1) + 2 * (not flaw.is_sphere)
        else:
            rarity = 1.5 if isinstance(flaw, Channel) else 1
        return cost(trial) + rarity * (RARER_PENALTY + RARER_SHARE * trial.excess)

    def _inclusions(self) -> Iterator[FitState]:
        """The spherical void and the best rod, and other fillings that explain nearly as much."""
        if not self._image.grid.solid.any():
            return
        is_sheet = self._waist_mm is None
        seeds = [
            self._sized(waist_mm, n)
            for waist_mm in ((None,) if is_sheet else (self._waist_mm, None))
            for n in (1, None, METAL)
        ]
        best_rod, void_merit = max(seeds[-3:], key=lambda each: each[0]), seeds[0][0]
        for seed in seeds:
            is_rival = seed[0] > RIVAL_SHARE * void_merit and (_is_sphere(seed[1]) or is_sheet)
            if seed is seeds[0] or seed is best_rod or is_rival:
                yield seed[1]

    def _sized(
        self,
        waist_mm: float | None,
        known_n: complex | None,
        diameters_mm: Sequence[float] = DIAMETERS_MM,
        fillings: Sequence[float] = FILLINGS_N,
    ) -> tuple[float, FitState]:
        """An inclusion at the size and height that explain most of the misfit, and how much."""
        grid = self._image.grid
        apart_mm = np.where(grid.solid, np.abs(grid.points - self._peak), np.inf)
        nearest = np.unravel_index(apart_mm.argmin(), apart_mm.shape)
        center, host = complex(grid.points[nearest]), int(grid.labels[nearest])
        inclusion = Inclusion.near(center, self._unknowns, host, waist_mm, known_n)
        state = self._state.with_flaw(inclusion)

        def explained(values: Floats) -> float:
            total = 0.0
            for misfit in self._state.misfits:
                added = (
                    inclusion.signal(misfit.prediction.response, values) * misfit.readings.usable
                )
                total += np.vdot(added, 2 * misfit.residual - added).real / misfit.readings.noise**2
            return float(total)

        is_void = known_n == 1 and waist_mm is not None
        heights_mm = np.multiply(HEIGHTS_WAISTS, waist_mm or 0) if is_void else [0.0]
        fillings = fillings if known_n is None else fillings[:1]
        tried = [
            inclusion.sized(state.values, *each)
            for each in product(diameters_mm, heights_mm, fillings)
        ]
        merits = [explained(values) for values in tried]
        return max(merits), replace(state, values=tried[int(np.argmax(merits))])

    def _with_cut(self, cut: Cut) -> FitState:
        return replace(self._state.with_flaw(cut), predictor=Corrected(self._anchor))

    def _gaps(self, least_gain: float) -> list[FitState]:
        """The likeliest crack, and joints in the walls near by, if they promise enough."""
        lines, joints = CrackSeeds(self._state, self._image.grid, self._peak), []
        near = {foot.wall.wall: foot for foot in self._feet if foot.wall.right != AIR}
        if near and (in_walls := JointSeeds.of(self._state)):
            found = in_walls.likeliest()
            joints = [each.seed for each in found if near.keys() & each.walls]
            for wall, foot in near.items():
                if gains := [each.seed.gain for each in found if each.walls == [wall]]:
                    joints += [each for each in lines.joints(foot) if each.gain > max(gains)]
        seeds = [GapSeed(CRACK_SHARE * g, own) for g, own in lines.cracks() if g > least_gain]
        seeds += [each for each in joints if each.gain > JOINT_SHARE * least_gain]
        seeds.sort(key=lambda seed: -seed.gain)
        return [replace(own, predictor=Corrected(self._anchor)) for _, own in seeds[:MOST_GAPS]]

    def _channel(self, center: complex, radius_mm: float) -> FitState:
        channel = Channel.near(center, self._unknowns)
        state = self._with_cut(channel)
        return replace(state, values=channel.put(state.values, center, radius_mm))

    def _large_channels(self, best: FitState, rod: FitState | None) -> Iterator[FitState]:
        """While a strong scatterer is still far from explained, and looks long."""
        if rod is None or _is_sphere(best) or not isinstance(best.flaws[-1], Inclusion | Channel):
            return
        if _disc_of(rod)[1] < SMALL_RADIUS_MM:
            return
        for radius_mm in LARGE_RADII_MM:
            if best.excess < 5 * SETTLED_SHARE * self._state.excess:
                break
            seed = self._channel(self._image.middle(self._peak), radius_mm)
            best = min(best, self._fitted(seed, 2 * HEAT_STEPS + 1), key=cost)
        yield (best := self._fitted(best))
        if isinstance(best.flaws[-1], Channel) and not is_settled(best, self._state):
            yield unstuck(best, best.flaws[-1], self._tick)


def _is_sphere(trial: FitState) -> bool:
    flaw = trial.flaws[-1]
    return isinstance(flaw, Inclusion) and flaw.is_sphere


def _is_faint(trial: FitState) -> bool:
    flaw, model = trial.flaws[-1], trial.model
    assert isinstance(flaw, Inclusion)
    host_n = model.by_label(trial.values[model.n], 1)[flaw.host]
    return flaw.known_n is None and abs(flaw.sphere(trial.values).n - host_n) < LEAST_CONTRAST


def _disc_of(trial: FitState) -> tuple[complex, float]:
    """The centre and radius of a trial's inclusion."""
    flaw = trial.flaws[-1]
    assert isinstance(flaw, Inclusion)
    return flaw.center(trial.values), flaw.sphere(trial.values).diameter_mm / 2


def unstuck(state: FitState, channel: Channel, tick: Tick) -> FitState:
    """Echoes between a channel and a wall fit almost as well half a wave nearer or further."""
    values, best = state.values, state
    center, radius_mm = channel.center(values), channel.radius_mm(values)
    response = state.model.respond(values, (), state.readings[-1], 1)
    mesh, nearest = response.mesh, np.abs(response.mesh.point - center).argmin()
    hop_mm = np.pi / response.solutions[0].media.wavenumbers[mesh.left[nearest]].real / 2
    across = hop_mm * mesh.normal[nearest]
    starts = []
    for shift, growth in HOPS:
        tick()
        moved = channel.put(values, center + shift * across, radius_mm + growth * hop_mm)
        starts.append((replace(state, values=moved).chi_squared, moved))
    for _, moved in sorted(starts, key=lambda start: start[0])[:HOPS_FITTED]:
        best = min(best, fit(replace(state, values=moved), tick), key=cost)
        if best.excess < 0.1 * state.excess:
            break
    return best
