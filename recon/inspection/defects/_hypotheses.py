"""What may lie at a peak of the misfit image: each kind of flaw is fitted, and they compete."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ..._common import Floats
from ...forward.helmholtz import AIR, Curve
from ...inverse.wave import (
    METAL,
    STEPS,
    TOLERANCE,
    Anchor,
    Channel,
    Corrected,
    Crack,
    Cut,
    Dent,
    FitState,
    Inclusion,
    Joint,
    Ripples,
    Tick,
    fit,
)
from ._imaging import MisfitImage

DIAMETERS_MM = (0.6, 1.0, 1.5, 2.1, 2.9, 4.0, 5.5)
HEIGHTS_WAISTS = (0.0, 0.7)
FILLINGS_N = (2.0, 2.7)
LARGE_RADII_MM = (2.0, 3.2, 4.8)
SMALL_RADIUS_MM = 0.45
"""A wider channel echoes with the walls, so single scattering may not find its size."""
NEAR_WALL_MM = 2.5
HEAT_STEPS, FINALISTS = 2, 2
SETTLED_SHARE = 0.02
"""A flaw that leaves less than this of the misfit that it explains needs no rival."""
FAINT_GAINS = (150, 2000)
RIVAL_SHARE = 0.9
CHANCE_SIGMAS = 2.5
TOLERANCE_SHARE = 0.002
"""Of the misfit: rivals are fitted no closer than this."""
LEAST_CONTRAST = 0.08
"""An inclusion whose n is nearer than this to its host's is a patch of that material."""
RARER_PENALTY = 12.0
"""In chi-squared: a spherical void is the commonest defect, and anything else must fit better."""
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
    """`state` is fitted about an anchor. Every trial is that state with one flaw more, its last."""

    def __init__(self, state: FitState, image: MisfitImage, peak: complex, tick: Tick) -> None:
        assert isinstance(state.predictor, Anchor)
        self._anchor, self._state = state.predictor, state
        self._image, self._peak, self._tick = image, peak, tick
        self._unknowns = state.model.unknowns
        walls = [each for each in state.model.curves(state.values) if each.wall is not None]
        self._nearest = min(map(self._foot, walls), key=lambda foot: abs(foot[2] - peak))
        self._is_near_wall = abs(self._nearest[2] - peak) < NEAR_WALL_MM

    def winner(self) -> FitState | None:
        """The quick rivals run first. The others are spared if one of those leaves nothing."""
        inclusions = [self._fitted(seed, HEAT_STEPS) for seed in self._inclusions()]
        inclusions.sort(key=self._penalised)
        trials = [each for each in self._finals(inclusions) if not _is_faint(each)]
        best = min(trials, key=self._penalised, default=None)
        rod = next((each for each in (*trials, *inclusions) if not _is_sphere(each)), None)
        is_exact = best and (_is_sphere(best) or _disc_of(best)[1] < SMALL_RADIUS_MM)
        # What a sphere leaves of a faint crack is too little to show as excess.
        is_faint = best and FAINT_GAINS[0] < cost(self._state) - cost(best) < FAINT_GAINS[1]
        if (
            best
            and is_exact
            and is_settled(best, self._state)
            and not (self._is_near_wall or is_faint)
        ):
            return best
        if self._is_near_wall:
            ripples = Ripples.near(self._peak, self._nearest[0], self._unknowns)
            uneven = self._fitted(self._state.with_flaw(ripples))
            is_ahead = best is None or self._penalised(uneven) < self._penalised(best)
            if is_ahead and is_settled(uneven, self._state):
                return uneven
            trials.append(uneven)
        heats = [self._fitted(seed, HEAT_STEPS) for seed in self._cuts(rod, best)]
        # A cut that is still far behind after its heat will not catch up.
        bar = cost(self._state) - (cost(self._state) - cost(best)) / 3 if best else np.inf
        trials += self._finals(sorted((each for each in heats if cost(each) < bar), key=cost))
        if trials:
            trials += self._large_channels(min(trials, key=cost), rod)
        return min(trials, key=self._penalised, default=None)

    def _fitted(self, trial: FitState, steps: int = STEPS) -> FitState:
        return fit(trial, self._tick, steps, max(TOLERANCE, TOLERANCE_SHARE * self._state.excess))

    def _finals(self, heats: list[FitState]) -> Iterator[FitState]:
        for heat in heats[:FINALISTS]:
            yield (final := self._fitted(heat))
            if is_settled(final, self._state):
                break

    def _penalised(self, trial: FitState) -> float:
        flaw = trial.flaws[-1]
        if isinstance(flaw, Ripples):
            return cost(trial) - RARER_PENALTY
        if not isinstance(flaw, Inclusion):
            return cost(trial) + RARER_PENALTY * (1.5 if isinstance(flaw, Channel) else 1)
        # Where both fit, the channel is the better model of a long void: it has its echoes.
        rarity = (flaw.known_n != 1) + 2 * (not flaw.is_sphere)
        return cost(trial) + RARER_PENALTY * rarity

    def _inclusions(self) -> Iterator[FitState]:
        """The spherical void and the best rod, and other fillings that explain nearly as much."""
        grid, beam = self._image.grid, self._state.model.fitted_beam(self._state.values)
        if not grid.solid.any():
            return
        apart_mm = np.where(grid.solid, np.abs(grid.points - self._peak), np.inf)
        nearest = np.unravel_index(apart_mm.argmin(), apart_mm.shape)
        center, host = complex(grid.points[nearest]), int(grid.labels[nearest])
        seeds = [
            self._sized(Inclusion.near(center, self._unknowns, host, waist_mm, n), waist_mm)
            for waist_mm in ((None,) if beam.is_sheet else (beam.waist_z_mm, None))
            for n in (1, None, METAL)
        ]
        best_rod, void_merit = max(seeds[-3:], key=lambda each: each[0]), seeds[0][0]
        for seed in seeds:
            is_rival = seed[0] > RIVAL_SHARE * void_merit and (_is_sphere(seed[1]) or beam.is_sheet)
            if seed is seeds[0] or seed is best_rod or is_rival:
                yield seed[1]

    def _sized(self, inclusion: Inclusion, waist_mm: float | None) -> tuple[float, FitState]:
        """At the size and height that explain most of the misfit, and how much that is."""
        state = self._state.with_flaw(inclusion)

        def explained(values: Floats) -> float:
            total = 0.0
            for misfit in self._state.misfits:
                added = (
                    inclusion.signal(misfit.prediction.response, values) * misfit.readings.usable
                )
                total += np.vdot(added, 2 * misfit.residual - added).real / misfit.readings.noise**2
            return float(total)

        is_void = inclusion.known_n == 1 and waist_mm is not None
        heights_mm = np.multiply(HEIGHTS_WAISTS, waist_mm or 0) if is_void else [0.0]
        fillings = FILLINGS_N if inclusion.known_n is None else FILLINGS_N[:1]
        tried = [
            inclusion.sized(state.values, *each)
            for each in product(DIAMETERS_MM, heights_mm, fillings)
        ]
        merits = [explained(values) for values in tried]
        return max(merits), replace(state, values=tried[int(np.argmax(merits))])

    def _with_cut(self, cut: Cut) -> FitState:
        return replace(self._state.with_flaw(cut), predictor=Corrected(self._anchor))

    def _cuts(self, rod: FitState | None, best: FitState | None) -> Iterator[FitState]:
        line, unknowns = self._image.brightest_line(self._peak), self._unknowns
        yield self._with_cut(Crack.near(line.center, line.length_mm, line.turn_rad, unknowns))
        if rod is not None and (self._is_near_wall or best is None or not _is_sphere(best)):
            yield self._channel(*_disc_of(rod))
        if not self._is_near_wall:
            return
        wall, along_mm, point, normal = self._nearest
        period = self._state.model.period_mm(wall)
        yield self._with_cut(Dent.on(wall, period, along_mm, max(line.length_mm, 4), unknowns))
        if wall.right == AIR:
            depth_mm = abs(point - self._peak) + 2
            middle = point - normal * depth_mm / 2
            yield self._with_cut(Crack.near(middle, depth_mm + 0.5, np.angle(normal), unknowns))
        else:
            yield self._with_cut(Joint.on(wall, period, along_mm, max(line.length_mm, 3), unknowns))
            yield self._with_cut(Joint.along(wall, period, unknowns))

    def _foot(self, wall: Curve) -> tuple[Curve, float, complex, complex]:
        """The wall's nearest place to the peak: how far along it, the point, and the normal."""
        along_mm = wall.samples()
        points = wall.point(along_mm)
        at = int(np.abs(points - self._peak).argmin())
        return wall, along_mm[at], points[at], -1j * np.sign(np.gradient(points)[at])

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
