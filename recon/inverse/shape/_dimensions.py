"""The main dimensions of a part: the few modes of its shape that rays can measure."""

from dataclasses import replace

import numpy as np

from ..._common import Complexes, Floats, Mask
from ...forward.helmholtz import find_chains
from ...forward.rays import WallModes
from ...geometry import Edges, Interfaces, Part, joined, repeated
from .. import MeasuredOutline, Unknowns
from ._outlines import lying_on, measured_outlines
from ._shape import Shape

OFFSET_SPREAD_MM = 0.25
PLACE_SPREAD_MM = 0.35
FORM_SHARE = 0.35
"""How a part as made departs from its drawing: each wall as a whole, each region's place, and as
a share of the spreads of `Shape`, all else, such as wedge and ovality."""
MOST_MODES, MOST_INSERTS = 24, 4
WAVINESS_MM, WAVY_ORDERS = 0.06, np.arange(3, 8)
"""The rms by which an outline may wave unnoticed, and in how many periods round it."""
ON_HULL_MM = 0.1
FAINTEST_MODE_MM = 0.02
SAMPLES_PER_WALL = 16
ARC_PIECE_RAD = np.radians(23)


class Dimensions:
    """Sizes count in standard deviations of each mode, and are 0 for the part as drawn."""

    def __init__(self, part: Part, gentle_mm: float = 0.0) -> None:
        """A region whose outline is nowhere bent more tightly than `gentle_mm` is no insert."""
        self._part, unknowns = part, Unknowns()
        self._shape = Shape(find_chains(part), unknowns, detailed=False)
        walls, self._count = self._shape.walls, len(unknowns)
        share = (np.arange(SAMPLES_PER_WALL) + 0.5) / SAMPLES_PER_WALL
        along_mm = [share * wall.chain.length_mm for wall in walls]
        pairs = list(zip(walls, along_mm, strict=True))
        points = np.concatenate([wall.chain.point(own) for wall, own in pairs])
        normals = np.concatenate([wall.chain.normal(own) for wall, own in pairs])
        across = (self._motion(along_mm) / normals[:, None]).real
        on_outlines = [np.zeros(len(points), bool) for _ in part.regions]
        for own, region in zip(on_outlines, part.regions, strict=True):
            own[lying_on(region.outline.edges, points)[0]] = True
        offsets = np.repeat(np.eye(len(walls)), SAMPLES_PER_WALL, 0) * OFFSET_SPREAD_MM
        usual = np.hstack([offsets, *(_rigid(own, points, normals) for own in on_outlines)])
        # The ridge keeps a corner between walls that nearly line up from running along them.
        hessian = across.T @ across + 0.003 * np.eye(self._count)
        prior = np.c_[
            np.linalg.solve(hessian, across.T @ usual), np.diag(FORM_SHARE * unknowns.spread)
        ]
        _, sizes, mixtures = np.linalg.svd(across @ prior, full_matrices=False)
        modes = prior @ mixtures[sizes > FAINTEST_MODE_MM * np.sqrt(SAMPLES_PER_WALL)].T
        self._modes, self._unfitted = modes[:, :MOST_MODES], modes[:, MOST_MODES:]
        self._across = across @ self._modes
        outer = ((part.silhouette.farthest(normals) - points) / normals).real < ON_HULL_MM
        inserts = [
            own
            for own, region in zip(on_outlines, part.regions, strict=True)
            if own.any()
            and not outer[own].any()
            and not _is_gentle(region.outline.edges, gentle_mm)
        ][:MOST_INSERTS]
        shifts = [(own * way / normals).real for own in inserts for way in (1, 1j)]
        self.insert_shifts: Floats = np.linalg.lstsq(
            self._across, np.reshape(shifts, (-1, len(points))).T
        )[0]
        """[mode, shift]: the sizes that move each region within the part along x and along y."""
        self._lay_edges()

    def __len__(self) -> int:
        return len(self._modes.T)

    def across_mm(self, sizes: Floats) -> Floats:
        """How far these sizes move points all over the walls."""
        return np.asarray(self._across @ sizes)

    def shares_of(self, ways: Floats) -> Floats:
        """[way, mode]: how much of each of these `ways`, as [mode, way], there is in each mode."""
        return np.asarray(np.linalg.lstsq(self._across @ ways, self._across, rcond=1e-3)[0])

    def walls(self, sizes: Floats) -> WallModes:
        return WallModes(self._points + np.einsum("ped,d->pe", self._moves, sizes), self._moves)

    def interfaces(self, sizes: Floats) -> Interfaces:
        """Segments stay segments, and arcs stay arcs."""
        start, middle, end = self.walls(sizes).points_mm
        bulge = np.tan(np.angle((end - middle) / (middle - start)) / 2) * self._is_arc
        return Interfaces(Edges(start, end, bulge), *self._labels)

    def outlines(
        self, sizes: Floats, error_modes: Floats, misfit: float = 1.0
    ) -> tuple[MeasuredOutline, ...]:
        """What was not fitted keeps the spread that it had. Each outline may also be wavy, the more
        so the larger the `misfit`, in units of what a sound part leaves."""
        errors = np.hstack([self._modes @ error_modes, self._unfitted])
        outlines = measured_outlines(self._part, self._shape, self._modes @ sizes, errors)
        wavy = []
        for own, outline in zip(np.eye(len(outlines)), outlines, strict=True):
            turn = np.arange(len(outline.points_mm)) / len(outline.points_mm)
            waves = np.exp(2j * np.pi * np.outer(turn, WAVY_ORDERS)).view(float)
            waves *= misfit * WAVINESS_MM / np.sqrt(len(WAVY_ORDERS))
            modes = np.hstack([outline.error_modes_mm, np.kron(own, waves)])
            wavy.append(replace(outline, error_modes_mm=modes))
        return tuple(wavy)

    def _motion(self, along_mm: list[Floats]) -> Complexes:
        """[place, unknown of the shape], for places along each wall in turn."""
        blocks = []
        for wall, own in zip(self._shape.walls, along_mm, strict=True):
            indices, moves = wall.motion(own)
            blocks.append(np.zeros((len(own), self._count), complex))
            np.add.at(blocks[-1].T, indices, moves.T)
        return np.concatenate(blocks)

    def _lay_edges(self) -> None:
        chains = [wall.chain for wall in self._shape.walls]
        counts = [np.abs(c.edges.turn_rad / ARC_PIECE_RAD).astype(np.int64) + 1 for c in chains]
        pieces = [chain.edges.divided(own) for chain, own in zip(chains, counts, strict=True)]
        along_mm = [
            (np.cumsum(own.length_mm)[:, None] - np.outer(own.length_mm, [1, 0.5, 0])).ravel()
            for own in pieces
        ]
        edges = joined(pieces)
        points = np.stack([edges.start, edges.point(0.5), edges.end], 1).ravel()
        # Edges must go on meeting exactly, so each point moves as its first mention does.
        _, first, which = np.unique(points, return_index=True, return_inverse=True)
        moves = (self._motion(along_mm) @ self._modes)[first[which]]
        self._points: Complexes = points.reshape(-1, 3).T
        self._moves: Complexes = moves.reshape(len(edges), 3, -1).swapaxes(0, 1)
        self._is_arc, owner = edges.bulge != 0, repeated(np.array(list(map(len, pieces))))[0]
        self._labels = np.array([(chain.left, chain.right) for chain in chains])[owner].T


def _is_gentle(loop: Edges, radius_mm: float) -> bool:
    kinks_rad = np.abs(np.angle(loop.tangent(0.0) / np.roll(loop.tangent(1.0), 1)))
    bends = np.abs(loop.curvature_per_mm) + kinks_rad / loop.length_mm
    return bool(kinks_rad.max() < ARC_PIECE_RAD and bends.max() * radius_mm < 1)


def _rigid(own: Mask, points: Complexes, normals: Complexes) -> Floats:
    """[point, 3]: how the shift and the turn of one region move the points on its outline."""
    moves = np.zeros((len(points), 3), complex)
    if own.any():
        arm = points[own] - points[own].mean()
        moves[own, :2], moves[own, 2] = [1, 1j], 0.5j * arm / (np.abs(arm).max() or 1)
    return PLACE_SPREAD_MM * (moves / normals[:, None]).real
