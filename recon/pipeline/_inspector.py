"""The wave method for one part after another, each fitted while its scan still grows."""

from .._common import BAND_CENTER_GHZ, Progress
from ..forward.helmholtz import Curve, Media, complex_wavenumbers, discretise, find_chains, solve
from ..geometry import Part
from ..inverse import Reconstruction
from ..measurement import Scan
from ._reconstruct import polarised, reconstruct_from
from ._settings import Settings
from ._warm_up import warm_up
from ._wave import start_values
from ._wave_start import WaveStart, continued, head_start

FRESH_SHARE = 0.7
"""Of the angles. A fit from the beginning that starts later would only delay the last one."""


class Inspector:
    """Prepared once for a drawing and its settings.

    No solution passes from one part to the next: within a usual tolerance of n, the phase behind
    a part turns by a radian or more, and a verdict must not depend on the part before.
    """

    def __init__(self, drawing: Part, settings: Settings) -> None:
        """Compiles or loads all that a fit needs, by solving the drawing roughly."""
        self._drawing, self._settings = drawing.as_drawn(), settings
        self._start: WaveStart | None = None
        warm_up()
        k = complex_wavenumbers(BAND_CENTER_GHZ, *start_values(self._drawing, ()))
        mesh = discretise([Curve.as_drawn(chain) for chain in find_chains(self._drawing)], k.real)
        solve(mesh, Media(k), 2).field_at(mesh.point[:1])

    def next_part(self) -> None:
        self._start = None

    def follow(self, scan: Scan, angles: int) -> None:
        """Fit what has been measured so far, of a scan that is to have so many angles."""
        scan, drawing = polarised(scan, self._settings), self._drawing
        if self._start:
            self._start = continued(self._start, scan, drawing, _unwatched)
        elif scan.shape[0] <= FRESH_SHARE * angles:
            self._start = head_start(scan, drawing, _unwatched, align=self._settings.align)

    def inspect(self, scan: Scan, progress: Progress | None = None) -> Reconstruction:
        """As `reconstruct` does. What was followed spares it the first fits, if it still holds."""
        return reconstruct_from(self._start, scan, self._drawing, self._settings, None, progress)


def _unwatched() -> None:
    """Nobody waits for the progress of a head start."""
