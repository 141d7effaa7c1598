"""Each region's values and dimensions against their nominal values and limits."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal

import numpy as np

from .._common import LARGEST_DEFECT_MM, InputError, Point
from ..geometry import Part, Region, nominal
from ..inverse import Reconstruction, RegionValues
from ._dimensions import Dimension, DimensionName, survey
from ._wording import decimals_for, figure, with_uncertainty

LEAST_COVERAGE = 0.9
"""The share of a region that usable rays must have crossed for it to pass."""
_LABELS = {"alpha_per_cm": "alpha", "profile_mm": "deviation from the drawing"}
_UNITS = {"n": "", "alpha_per_cm": " /cm"}


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What is given here takes the place of what the scan's own drawing says."""

    part: Part | None = None
    """Supplies nominal values and tolerances, by region name."""
    n_tolerance: float | None = None
    alpha_tolerance_per_cm: float | None = None
    profile_tolerance_mm: float | None = None
    """The width of the zone about the drawn faces: half of it on either side."""
    least_wall_mm: float | None = None
    smallest_defect_mm: float | None = None
    """Takes the place of the size that the inspection was asked to rule out."""

    def __post_init__(self) -> None:
        for name in vars(self).keys() - {"part"}:
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name}: must be a positive number, not {value}")
        if (self.smallest_defect_mm or 0) > LARGEST_DEFECT_MM:
            raise InputError(f"smallest_defect_mm: must be at most {LARGEST_DEFECT_MM:g}")


@dataclass(frozen=True, kw_only=True)
class Check:
    """One value of one region. Without a limit it is not checked, and has no outcome."""

    region: str
    quantity: Literal["n", "alpha_per_cm"] | DimensionName
    value: float | None
    uncertainty: float | None
    nominal: float | None
    tolerance: float | None
    outcome: Outcome | None = None
    remark: str = ""
    least: float | None = None
    """A lower limit, in place of a tolerance."""
    at_mm: Point | None = None
    """Where an extreme lies, or the centre of a circle."""

    @property
    def label(self) -> str:
        return _LABELS.get(self.quantity) or self.quantity.removesuffix("_mm").replace("_", " ")

    @property
    def limits(self) -> tuple[float | None, float | None]:
        if self.nominal is None or self.tolerance is None:
            return self.least, None
        return self.nominal - self.tolerance, self.nominal + self.tolerance

    @property
    def place_text(self) -> str:
        return "({:z.1f}, {:z.1f})".format(*self.at_mm) if self.at_mm else ""

    @property
    def measured_text(self) -> str:
        return with_uncertainty(self.value, self.uncertainty)

    @property
    def nominal_text(self) -> str:
        if self.least is not None:
            return f"at least {self.least:g}"
        if self.nominal is None:
            return figure(None)
        return f"{self.nominal:g}" + (f" ± {self.tolerance:g}" if self.tolerance else "")

    @property
    def deviation_text(self) -> str:
        if self.value is None or self.nominal is None:
            return figure(None)
        return figure(self.value - self.nominal, decimals_for(self.uncertainty), sign="+")

    @property
    def sentence(self) -> str:
        if self.value is None or self.limits == (None, None):
            return f"{self.region}: {self.label} {self.remark}."
        unit = _UNITS.get(self.quantity, " mm")
        place = f" near {self.place_text}" if self.at_mm else ""
        return (
            f"{self.region}: {self.label} is {self.measured_text}{unit}{place} against "
            f"{self.nominal_text}, and {self.remark}."
        )


def check_regions(result: Reconstruction, criteria: Criteria, *, trusted: bool) -> list[Check]:
    """n and alpha. Values that are not `trusted` neither pass nor fail."""
    found = {values.name: values for values in result.regions}
    checks: list[Check] = []
    for drawn, stated in _specifications(result, criteria):
        values = found.get(drawn.name, RegionValues(name=drawn.name, n=None, alpha_per_cm=None))
        checks += () if drawn.is_air else _of_values(stated, values, criteria)
    return _judged(checks, result, trusted)


def check_dimensions(
    result: Reconstruction, criteria: Criteria | None = None, *, trusted: bool = True
) -> list[Check]:
    """Those that were measured, and those that have a limit."""
    checks: list[Check] = []
    for drawn, stated in _specifications(result, criteria := criteria or Criteria()):
        own = [each for each in survey(result).dimensions if each.region == drawn.name]
        checks += _of_dimensions(stated, own, drawn.is_air, criteria)
    return _judged(checks, result, trusted)


def _specifications(result: Reconstruction, criteria: Criteria) -> Iterator[tuple[Region, Region]]:
    """Each region of the result, and the one that states its nominal values and limits."""
    stated = {region.name: region for region in criteria.part.regions} if criteria.part else {}
    for drawn in result.part.regions if result.part else ():
        own = Region(drawn.name, drawn.outline) if result.part_was_found else drawn
        yield drawn, stated.get(drawn.name, own)


def _judged(checks: list[Check], result: Reconstruction, trusted: bool) -> list[Check]:
    if not (result.part and any(check.tolerance or check.least for check in checks)):
        return checks
    coverage, part = region_coverage(result), result.part
    is_ambiguous = bool(result.pose and result.pose.ambiguous)
    twins = {region.name for region in part.regions if is_ambiguous and _has_twin(region, part)}
    uneven = {values.name for values in result.regions if not values.is_uniform}

    def judged(check: Check) -> Check:
        outcome, remark = _decide(check)
        if outcome is not Outcome.INCONCLUSIVE and not trusted:
            remark = "cannot be relied on"
        elif outcome is Outcome.PASS and coverage.get(check.region, 1) < LEAST_COVERAGE:
            remark = f"holds only for the {coverage[check.region]:.0%} of it that was measured"
        elif outcome is Outcome.PASS and check.region in uneven and check.quantity in _UNITS:
            remark = "is only the mean of a region that is not uniform"
        elif outcome is Outcome.FAIL and check.region in twins:
            remark = "may belong to a region of the same shape, since the pose is ambiguous"
        else:
            return replace(check, outcome=outcome, remark=remark)
        return replace(check, outcome=Outcome.INCONCLUSIVE, remark=remark)

    return [judged(check) if check.tolerance or check.least else check for check in checks]


def region_coverage(result: Reconstruction) -> dict[str, float]:
    """The measured share of each region of material that is large enough to hold a pixel."""
    if result.part is None:
        return {}
    step = result.pixel_mm
    x_min, y_min, x_max, y_max = result.part.bounds_mm
    # What reaches beyond the image was not measured either.
    beyond = max(
        result.x_mm[0] - x_min,
        result.y_mm[0] - y_min,
        x_max - result.x_mm[-1],
        y_max - result.y_mm[-1],
        0,
    )
    pad = min(math.ceil(beyond / step), result.x_mm.size) if step else 0
    x, y = (
        axis[0] + step * np.arange(-pad, axis.size + pad) for axis in (result.x_mm, result.y_mm)
    )
    labels, measured = result.part.labels(x, y[:, None]), np.pad(result.coverage > 0, pad)
    return {
        region.name: float(measured[labels == label].mean())
        for label, region in enumerate(result.part.regions, 1)
        if not region.is_air and (labels == label).any()
    }


def _of_values(region: Region, values: RegionValues, criteria: Criteria) -> Iterator[Check]:
    expected = nominal(region)
    yield Check(
        region=region.name,
        quantity="n",
        value=_finite(values.n),
        uncertainty=_finite(values.n_uncertainty),
        nominal=expected.n,
        tolerance=criteria.n_tolerance or region.n_tolerance,
    )
    yield Check(
        region=region.name,
        quantity="alpha_per_cm",
        value=_finite(values.alpha_per_cm),
        uncertainty=_finite(values.alpha_uncertainty_per_cm),
        nominal=expected.alpha_per_cm,
        tolerance=criteria.alpha_tolerance_per_cm or region.alpha_tolerance_per_cm,
    )


def _of_dimensions(
    region: Region, dimensions: Iterable[Dimension], is_air: bool, criteria: Criteria
) -> Iterator[Check]:
    """A hole's faces are those of the material around it, so it needs no check of its own."""
    zone_mm, least_mm = region.profile_tolerance_mm, None
    if not is_air:
        zone_mm = criteria.profile_tolerance_mm or zone_mm
        least_mm = criteria.least_wall_mm or region.least_wall_mm
    found: dict[DimensionName, Dimension | None] = {each.quantity: each for each in dimensions}
    if least_mm:
        found.setdefault("least_wall_mm")
    if zone_mm:
        found.setdefault("profile_mm")
    elif is_air:
        found.pop("profile_mm", None)
    for quantity, size in found.items():
        x_mm, y_mm = (size.x_mm, size.y_mm) if size else (None, None)
        yield Check(
            region=region.name,
            quantity=quantity,
            value=_finite(size.value_mm) if size else None,
            uncertainty=_finite(size.uncertainty_mm) if size else None,
            nominal=0.0 if quantity == "profile_mm" else size.drawn_mm if size else None,
            tolerance=zone_mm / 2 if zone_mm and quantity == "profile_mm" else None,
            least=least_mm if quantity == "least_wall_mm" else None,
            at_mm=None if x_mm is None or y_mm is None else (x_mm, y_mm),
        )


def _decide(check: Check) -> tuple[Outcome, str]:
    """The whole interval of uncertainty must lie on one side of the limit."""
    low, high = check.limits
    if low is None:
        return Outcome.INCONCLUSIVE, "has a tolerance, but no nominal value or known material"
    if check.value is None:
        return Outcome.INCONCLUSIVE, "was not determined by this scan"
    if check.uncertainty is None:
        return Outcome.INCONCLUSIVE, "has no known uncertainty"
    margin = min(check.value - low, math.inf if high is None else high - check.value)
    if margin >= check.uncertainty:
        return Outcome.PASS, "is within tolerance"
    if margin < -check.uncertainty:
        return Outcome.FAIL, "is too thin" if high is None else "is out of tolerance"
    if check.uncertainty > (check.tolerance or math.inf):
        return Outcome.INCONCLUSIVE, "is more uncertain than the tolerance is wide"
    return Outcome.INCONCLUSIVE, "is too near the limit to tell"


def _has_twin(region: Region, part: Part) -> bool:
    return any(
        other is not region
        and math.isclose(other.outline.area_mm2, region.outline.area_mm2, rel_tol=0.02)
        for other in part.regions
    )


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
