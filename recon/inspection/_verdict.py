"""Pass, fail or inconclusive: for a slice, and for a stack of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._common import InputError
from ..inverse import Reconstruction
from ._checks import LEAST_COVERAGE, Check, Criteria, Outcome, check_regions, region_coverage
from ._wording import counted, describe_defects, describe_inspection, describe_shape

NOTHING_TO_CHECK = (
    "There is nothing to check: give the regions nominal values and tolerances, "
    "or look for defects."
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


def judge(
    reconstruction: Reconstruction | Sequence[Reconstruction],
    *,
    criteria: Criteria | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> Verdict:
    """Judge a slice or a stack. The scan's `metadata` says whether it was finished as asked."""
    criteria, metadata = criteria or Criteria(), metadata or {}
    results = as_slices(reconstruction)
    _check_names(criteria, results)
    verdicts = tuple(_judge_slice(result, criteria, metadata) for result in results)
    return verdicts[0] if len(results) == 1 else _judge_stack(results, verdicts)


def as_slices(given: Reconstruction | Sequence[Reconstruction]) -> Sequence[Reconstruction]:
    results = [given] if isinstance(given, Reconstruction) else given
    if not results:
        raise InputError("there is no slice to judge")
    return results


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
    checks = tuple(check_regions(result, criteria, trusted=not flaws))
    failures = [check.sentence for check in checks if check.outcome is Outcome.FAIL]
    doubts = flaws or [c.sentence for c in checks if c.outcome is Outcome.INCONCLUSIVE]
    doubts += _doubts_about_defects(result, metadata) + _doubts_about_reference(metadata)
    passed = sum(check.outcome is Outcome.PASS for check in checks)
    merits = [f"{counted(passed, 'value')} checked and within tolerance."] if passed else []
    if (inspection := result.inspection) and inspection.conclusive:
        merits.append(f"{describe_inspection(inspection)}.")
        failures = [f"{text}." for text in describe_defects(inspection)] + failures
    notes = _notes(result, checks) + _notes_on_reference(metadata)
    if failures:
        outcome, reasons, notes = Outcome.FAIL, failures, doubts + notes
    elif doubts or not merits:
        outcome, reasons = Outcome.INCONCLUSIVE, doubts or [NOTHING_TO_CHECK]
    else:
        outcome, reasons = Outcome.PASS, merits
    return Verdict(outcome=outcome, reasons=tuple(reasons), notes=tuple(notes), checks=checks)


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


def _doubts_about_defects(result: Reconstruction, metadata: Mapping[str, Any]) -> list[str]:
    inspection = result.inspection
    if inspection is None:
        asked = metadata.get("inspection")
        return [f"The inspection that was asked for ({asked}) has no result."] if asked else []
    if not inspection.conclusive:
        return [f"{describe_inspection(inspection)}."]
    return [
        f"{name}: only {share:.0%} of it was measured, and a defect could hide in the rest."
        for name, share in region_coverage(result).items()
        if share < LEAST_COVERAGE
    ]


def _reference(metadata: Mapping[str, Any]) -> tuple[str, str] | None:
    """The good part's name and its own verdict, where the service has noted them."""
    reference = metadata.get("reference")
    if not isinstance(reference, Mapping) or "verdict" not in reference:
        return None
    label = reference.get("serial") or reference.get("name")
    return f"scan {reference.get('id')}" + (f" ({label})" if label else ""), reference["verdict"]


def _doubts_about_reference(metadata: Mapping[str, Any]) -> list[str]:
    name, verdict = _reference(metadata) or ("", "pass")
    if verdict in ("pass", "unchecked"):
        return []
    return [f"It was compared with {name}, which is no good part: its verdict is {verdict}."]


def _notes_on_reference(metadata: Mapping[str, Any]) -> list[str]:
    name, verdict = _reference(metadata) or ("", "")
    how = {"pass": "passed", "unchecked": "was taken to be good without any check"}.get(verdict)
    return [f"The good part is {name}, which {how}."] if how else []


def _notes(result: Reconstruction, checks: Sequence[Check]) -> list[str]:
    notes = []
    if any(check.outcome for check in checks) or result.inspection:
        for quantity, name in (("n", "n"), ("alpha_per_cm", "alpha")):
            skipped = [c.region for c in checks if c.quantity == quantity and c.outcome is None]
            if skipped:
                notes.append(f"No tolerance, so not checked: {name} of {', '.join(skipped)}.")
    if result.inspection is None:
        notes.append("Defects were not looked for.")
    elif result.inspection.deviations:
        notes.append(f"{describe_shape(result.inspection.deviations)}. Shape is not judged.")
    return notes


def _judge_stack(results: Sequence[Reconstruction], verdicts: tuple[Verdict, ...]) -> Verdict:
    """The worst slice decides."""
    outcomes = {verdict.outcome for verdict in verdicts}
    outcome = next(o for o in (Outcome.FAIL, Outcome.INCONCLUSIVE, Outcome.PASS) if o in outcomes)
    deciding = [verdict.reasons if verdict.outcome is outcome else () for verdict in verdicts]
    others = [
        verdict.notes + (verdict.reasons if verdict.outcome not in (outcome, Outcome.PASS) else ())
        for verdict in verdicts
    ]
    notes = (*_by_slice(results, others), "Nothing is known of what lies between the slices.")
    reasons = _by_slice(results, deciding)
    if outcome is Outcome.PASS:
        reasons = (f"All {len(results)} slices pass.",)
    return Verdict(outcome=outcome, reasons=reasons, notes=notes, slices=verdicts)


def _by_slice(results: Sequence[Reconstruction], texts: list[tuple[str, ...]]) -> tuple[str, ...]:
    """What holds for every slice is said once."""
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
