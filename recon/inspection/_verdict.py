"""Pass, fail or inconclusive: for a slice, and for a stack of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._common import InputError
from ..inverse import Inspection, Reconstruction, ShapeDeviation
from ._checks import (
    LEAST_COVERAGE,
    Check,
    Criteria,
    Outcome,
    check_dimensions,
    check_regions,
    region_coverage,
)
from ._defect_wording import (
    describe_defects,
    describe_inspection,
    describe_limits,
    describe_stack_defect,
    describe_stack_limits,
)
from ._limits import for_smallest_defect
from ._stack import SPHERES, StackDefect, stack_defects
from ._wording import counted, describe_shape

NOTHING_TO_CHECK = (
    "There is nothing to check: give the regions nominal values and tolerances, "
    "or look for defects."
)
SIZE_OR_DISTANCE = (
    "One slice can hardly tell a small sphere within it from a larger one above or below it. "
    "Slices on either side settle both its size and its height."
)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    outcome: Outcome
    reasons: tuple[str, ...]
    """What decided the outcome."""
    notes: tuple[str, ...] = ()
    """What did not decide it, and what it does not cover."""
    checks: tuple[Check, ...] = ()
    slices: tuple["Verdict", ...] = ()
    """Of a stack; the checks are then found here."""
    dimensions: tuple[Check, ...] = ()
    """Walls, diameters and the like, which are checked like n and alpha."""
    defects: tuple[StackDefect, ...] = ()
    """Of a stack: each defect once."""


def judge(
    reconstruction: Reconstruction | Sequence[Reconstruction],
    *,
    criteria: Criteria | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> Verdict:
    """Judge a slice or a stack. The scan's `metadata` says whether it was finished as asked."""
    criteria, metadata = criteria or Criteria(), metadata or {}
    results = as_judged(reconstruction, criteria)
    _check_names(criteria, results)
    verdicts = tuple(_judge_slice(result, criteria, metadata) for result in results)
    return verdicts[0] if len(results) == 1 else _judge_stack(results, verdicts)


def as_judged(
    given: Reconstruction | Sequence[Reconstruction], criteria: Criteria | None
) -> list[Reconstruction]:
    """The slices, each with its inspection for the size that the criteria ask for."""
    results = [given] if isinstance(given, Reconstruction) else given
    if not results:
        raise InputError("there is no slice to judge")
    size_mm = criteria.smallest_defect_mm if criteria else None
    return [for_smallest_defect(result, size_mm) for result in results]


def slice_name(result: Reconstruction, index: int) -> str:
    height = "" if result.height_mm is None else f" at {result.height_mm:g} {result.length_unit}"
    return f"Slice {index + 1}{height}"


def _check_names(criteria: Criteria, results: Sequence[Reconstruction]) -> None:
    """A misspelt name would otherwise leave its region unchecked."""
    drawn = {region.name for result in results if result.part for region in result.part.regions}
    for region in criteria.part.as_drawn().regions if criteria.part else ():
        if region.name not in drawn and not region.is_air:
            known = ", ".join(map(repr, sorted(drawn))) or "none"
            raise InputError(f"the result has no region {region.name!r}; it has: {known}")


def _judge_slice(
    result: Reconstruction, criteria: Criteria, metadata: Mapping[str, Any]
) -> Verdict:
    flaws = _flaws(result, metadata)
    values = tuple(check_regions(result, criteria, trusted=not flaws))
    dimensions = tuple(
        check_dimensions(result, criteria, trusted=not (flaws or _is_misfit(result)))
    )
    checks = values + dimensions
    failures = [check.sentence for check in checks if check.outcome is Outcome.FAIL]
    doubts = flaws or [c.sentence for c in checks if c.outcome is Outcome.INCONCLUSIVE]
    doubts += _doubts_about_defects(result, criteria, metadata) + _doubts_about_reference(
        result.inspection
    )
    uneven = [
        f"Region {each.name!r} is not uniform." for each in result.regions if not each.is_uniform
    ]
    doubts = list(dict.fromkeys(uneven + doubts))
    passed = sum(check.outcome is Outcome.PASS for check in checks)
    merits = [f"{counted(passed, 'value')} checked and within tolerance."] if passed else []
    if (inspection := result.inspection) and inspection.conclusive:
        merits += [f"{describe_inspection(inspection)}.", *describe_limits(inspection)]
        failures = [f"{text}." for text in describe_defects(inspection)] + failures
    notes = _notes(result, checks) + _notes_on_reference(result.inspection)
    if failures:
        outcome, reasons, notes = Outcome.FAIL, failures, doubts + notes
    elif doubts or not merits:
        outcome, reasons = Outcome.INCONCLUSIVE, doubts or [NOTHING_TO_CHECK]
    else:
        outcome, reasons = Outcome.PASS, merits
    return Verdict(
        outcome=outcome,
        reasons=tuple(reasons),
        notes=tuple(notes),
        checks=values,
        dimensions=dimensions,
    )


def _flaws(result: Reconstruction, metadata: Mapping[str, Any]) -> list[str]:
    """What makes every value of the slice unreliable."""
    flaws = []
    if not metadata.get("complete", True):
        measured, planned = (metadata.get(f"{key}_projections") for key in ("measured", "planned"))
        count = f": {measured} of {planned} projections" if planned else ""
        reason = f" ({metadata['reason']})" if metadata.get("reason") else ""
        flaws.append(f"The scan is incomplete{count}{reason}.")
    if isinstance(repeat := metadata.get("repeat"), Mapping) and repeat.get("moved"):
        flaws.append(str(repeat.get("message") or "The part moved during the scan."))
    if result.suspected_options:
        flaws.append(
            "The scan seems to be a mirror image, or to use other signs or units: see the "
            f"warning, and try {' and '.join(result.suspected_options)}."
        )
    elif not result.fits_drawing:
        flaws.append("The drawing does not fit the data: check it, its units and its placement.")
    if not result.scale_known:
        flaws.append("The scan has no pixel size, so its values have no scale.")
    if not result.rays.used:
        flaws.append("No ray was usable.")
    # Only the wave model holds the voids that it finds; rays put their effect down to the regions.
    if result.inspection and result.inspection.defects and result.method != "wave":
        flaws.append("A defect disturbs the rays, so the regions' values are not judged.")
    return flaws


def _is_misfit(result: Reconstruction) -> bool:
    """The wave model moves its outlines to make up for what it cannot explain."""
    found = result.inspection
    return bool(
        found and found.method == "wave" and not (found.conclusive or found.needs_more_data)
    )


def _doubts_about_defects(
    result: Reconstruction, criteria: Criteria, metadata: Mapping[str, Any]
) -> list[str]:
    inspection = result.inspection
    if inspection is None and criteria.smallest_defect_mm:
        size_mm = criteria.smallest_defect_mm
        return [f"Defects were not looked for, so none of {size_mm:g} mm is ruled out."]
    if inspection is None:
        asked = metadata.get("inspection")
        return [f"The inspection that was asked for ({asked}) has no result."] if asked else []
    if not inspection.conclusive:
        possible = [f"{text}." for text in describe_defects(inspection)]
        return [f"{describe_inspection(inspection)}.", *inspection.reasons, *possible]
    return [
        f"{name}: only {share:.0%} of it was measured, and a defect could hide in the rest."
        for name, share in region_coverage(result).items()
        if share < LEAST_COVERAGE
    ]


def _doubts_about_reference(inspection: Inspection | None) -> list[str]:
    if not inspection or inspection.reference_verdict not in ("fail", "inconclusive"):
        return []
    name, verdict = inspection.reference, inspection.reference_verdict
    return [f"It was compared with {name}, which is no good part: its verdict is {verdict}."]


def _notes_on_reference(inspection: Inspection | None) -> list[str]:
    ways = {"pass": "passed", "unchecked": "was taken to be good without any check"}
    if not inspection or inspection.reference_verdict not in ways:
        return []
    return [f"The good part is {inspection.reference}, which {ways[inspection.reference_verdict]}."]


def _notes(result: Reconstruction, checks: Sequence[Check]) -> list[str]:
    notes = []
    if any(check.outcome for check in checks) or result.inspection:
        for quantity, name in (("n", "n"), ("alpha_per_cm", "alpha")):
            skipped = [c.region for c in checks if c.quantity == quantity and c.outcome is None]
            if skipped:
                notes.append(f"No tolerance, so not checked: {name} of {', '.join(skipped)}.")
    if (inspection := result.inspection) is None:
        notes.append("Defects were not looked for.")
    elif any(each.kind in SPHERES and each.off_slice_mm is not None for each in inspection.defects):
        notes.append(SIZE_OR_DISTANCE)
    return notes + _notes_on_shape(inspection.deviations if inspection else (), checks)


def _notes_on_shape(deviations: Sequence[ShapeDeviation], checks: Sequence[Check]) -> list[str]:
    judged = {check.quantity for check in checks if check.outcome}
    if not deviations or "profile_mm" in judged:
        return []
    scope = "Of the shape, only the walls are" if "least_wall_mm" in judged else "Shape is not"
    return [f"{describe_shape(deviations)}. {scope} judged."]


def _judge_stack(results: Sequence[Reconstruction], verdicts: tuple[Verdict, ...]) -> Verdict:
    """The worst slice decides. Defects are told for the whole stack, and not slice by slice."""
    outcomes = {verdict.outcome for verdict in verdicts}
    outcome = next(o for o in (Outcome.FAIL, Outcome.INCONCLUSIVE, Outcome.PASS) if o in outcomes)
    deciding = [verdict.reasons if verdict.outcome is outcome else () for verdict in verdicts]
    others = [
        verdict.notes + (verdict.reasons if verdict.outcome not in (outcome, Outcome.PASS) else ())
        for verdict in verdicts
    ]
    reasons, notes = (list(_by_slice(results, texts)) for texts in (deciding, others))
    deviations = max(
        (result.inspection.deviations if result.inspection else () for result in results),
        key=lambda own: max((abs(each.deviation_mm) for each in own), default=0),
    )
    notes += _notes_on_shape(deviations, [c for verdict in verdicts for c in verdict.dimensions])
    defects = stack_defects(results)
    told = [
        (f"{describe_stack_defect(each, n)}.", each.is_sure) for n, each in enumerate(defects, 1)
    ]
    reasons[:0] = [text for text, is_sure in told if is_sure]
    (notes if outcome is Outcome.FAIL else reasons).extend(t for t, is_sure in told if not is_sure)
    limits = describe_stack_limits(results)
    if outcome is Outcome.PASS:
        reasons = [f"All {len(results)} slices pass."]
    is_inspected = any(result.inspection for result in results)
    (reasons if outcome is Outcome.PASS and is_inspected else notes).extend(limits)
    return Verdict(
        outcome=outcome,
        reasons=tuple(reasons),
        notes=tuple(notes),
        slices=verdicts,
        defects=defects,
    )


def _own(result: Reconstruction, texts: tuple[str, ...]) -> list[str]:
    """Without what is told of the stack as a whole."""
    if (inspection := result.inspection) is None:
        return list(texts)
    told = [*describe_defects(inspection), SIZE_OR_DISTANCE]
    told += [describe_shape(inspection.deviations)] if inspection.deviations else []
    return [text for text in texts if not text.startswith(tuple(told))]


def _by_slice(results: Sequence[Reconstruction], said: list[tuple[str, ...]]) -> tuple[str, ...]:
    """What holds for every slice is said once."""
    texts = list(map(_own, results, said))
    common = [text for text in texts[0] if all(text in own for own in texts)]
    return (
        *common,
        *(
            f"{slice_name(result, index)}: {text}"
            for index, (result, own) in enumerate(zip(results, texts, strict=True))
            for text in own
            if text not in common
        ),
    )
