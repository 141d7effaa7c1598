"""Each region's values against their nominal values and tolerances."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal

import numpy as np

from .._common import InputError
from ..geometry import Part, Region, nominal
from ..inverse import Reconstruction, RegionValues
from ._wording import decimals_for, figure, with_uncertainty

LEAST_COVERAGE = 0.9
"""The share of a region that usable rays must have crossed for it to pass."""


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

    def __post_init__(self) -> None:
        for name in ("n_tolerance", "alpha_tolerance_per_cm"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name}: must be a positive number, not {value}")


@dataclass(frozen=True, kw_only=True)
class Check:
    """One value of one region. Without a tolerance it is not checked, and has no outcome."""

    region: str
    quantity: Literal["n", "alpha_per_cm"]
    value: float | None
    uncertainty: float | None
    nominal: float | None
    tolerance: float | None
    outcome: Outcome | None = None
    remark: str = ""

    @property
    def measured_text(self) -> str:
        return with_uncertainty(self.value, self.uncertainty)

    @property
    def nominal_text(self) -> str:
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
        name = "n" if self.quantity == "n" else "alpha"
        unit = "" if self.quantity == "n" else " /cm"
        if self.value is None or self.nominal is None:
            return f"{self.region}: {name} {self.remark}."
        return (
            f"{self.region}: {name} is {self.measured_text}{unit} against {self.nominal_text}, "
            f"and {self.remark}."
        )


def check_regions(result: Reconstruction, criteria: Criteria, *, trusted: bool) -> list[Check]:
    """Values that are not `trusted` neither pass nor fail."""
    if result.part is None:
        return []
    stated = {region.name: region for region in criteria.part.regions} if criteria.part else {}
    found = {values.name: values for values in result.regions}
    coverage = region_coverage(result)
    checks = []
    for drawn in result.part.regions:
        if drawn.is_air:
            continue
        values = found.get(drawn.name, RegionValues(name=drawn.name, n=None, alpha_per_cm=None))
        may_be_swapped = bool(
            result.pose and result.pose.ambiguous and _has_twin(drawn, result.part)
        )
        for check in _unjudged(stated.get(drawn.name, drawn), values, criteria):
            if check.tolerance is None:
                checks.append(check)
                continue
            outcome, remark = _decide(check, check.tolerance)
            if outcome is not Outcome.INCONCLUSIVE and not trusted:
                outcome, remark = Outcome.INCONCLUSIVE, "cannot be relied on"
            elif outcome is Outcome.PASS and coverage.get(drawn.name, 1) < LEAST_COVERAGE:
                remark = f"holds only for the {coverage[drawn.name]:.0%} of it that was measured"
                outcome = Outcome.INCONCLUSIVE
            elif outcome is Outcome.FAIL and may_be_swapped:
                remark = "may belong to a region of the same shape, since the pose is ambiguous"
                outcome = Outcome.INCONCLUSIVE
            checks.append(replace(check, outcome=outcome, remark=remark))
    return checks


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


def _unjudged(region: Region, values: RegionValues, criteria: Criteria) -> Iterator[Check]:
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


def _decide(check: Check, tolerance: float) -> tuple[Outcome, str]:
    """The whole interval of uncertainty must lie on one side of the limit."""
    if check.nominal is None:
        return Outcome.INCONCLUSIVE, "has a tolerance, but no nominal value or known material"
    if check.value is None:
        return Outcome.INCONCLUSIVE, "was not determined by this scan"
    if check.uncertainty is None:
        return Outcome.INCONCLUSIVE, "has no known uncertainty"
    distance = abs(check.value - check.nominal)
    if distance + check.uncertainty <= tolerance:
        return Outcome.PASS, "is within tolerance"
    if distance - check.uncertainty > tolerance:
        return Outcome.FAIL, "is out of tolerance"
    if check.uncertainty > tolerance:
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
