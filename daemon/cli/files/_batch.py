"""Runs the jobs of `thztomo reconstruct`, with progress, and prints their outcome."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ....recon.files.results import lowest_first, summary, volume_summary, write_volume
from ....recon.inspection import NO_VALUE, with_uncertainty
from ....recon.inverse import Reconstruction
from ...batch import Cluster, Done, Failed, Job, Processes, Runner, compute_here, run_job, run_jobs
from .._console import printable, stderr
from .._inputs import ask, asking, can_ask, describe_reading


def run_one(job: Job, answers: dict[str, str], *, scheduler: str | None, as_json: bool) -> None:
    """`answers` is the table of units that the job's options hold."""

    def work() -> Done:
        with _progress_bar() as progress:
            if scheduler is None:
                return run_job(job, partial(compute_here, progress=progress))
            progress("on the cluster", 0)
            with closing(Cluster(scheduler)) as cluster:
                return cluster.run(job)

    done = asking(work, answers)
    if as_json:
        _print_json(_described(job, done))
        return
    from .._tables import print_line, print_reconstruction

    if reading := describe_reading(done.metadata):
        print_line(reading, "dim")
    print_reconstruction(done.result)
    if column := done.result.diagnostics.get("axis_column"):
        print_line(f"The rotation axis is at detector column {column:.1f}, counted from 0.")
    for path in filter(None, (job.output, job.picture)):
        print_line(f"Wrote {path}")


def run_batch(
    jobs: list[Job],
    answers: dict[str, str],
    *,
    volume: Path | None,
    width: int | None,
    scheduler: str | None,
    as_json: bool,
) -> bool:
    """Whether every job succeeded. The volume is written from those that did."""
    slices: dict[int, Done] = {}
    described: dict[int, dict[str, Any]] = {}
    failed: dict[int, Failed] = {}
    runner: Runner = Processes(len(jobs), width) if scheduler is None else Cluster(scheduler, width)
    with closing(runner):
        for index, outcome in _outcomes(jobs, answers, runner):
            if isinstance(outcome, Failed):
                failed[index] = outcome
                stderr.print(f"error: {printable(outcome.message)}", soft_wrap=True)
                continue
            described[index] = _described(jobs[index], outcome)
            if volume:
                slices[index] = outcome
    if volume and slices:
        _write_volume(volume, [slices[index] for index in sorted(slices)], list(failed.values()))
    report = {
        "results": [described[index] for index in sorted(described)],
        "failures": [
            {"scan": str(jobs[index].scan), "error": failed[index].message}
            for index in sorted(failed)
        ],
        "volume": str(volume) if volume and slices else None,
    }
    stack = lowest_first(slices[index].result for index in sorted(slices))
    if as_json:
        _print_json(report | volume_summary(stack))
    else:
        _print_batch(report, stack)
    return not failed


def _outcomes(
    jobs: list[Job], answers: dict[str, str], runner: Runner
) -> Iterator[tuple[int, Done | Failed]]:
    """Jobs that raise a question wait for the others, and run again once it is answered."""
    waiting, finished = list(range(len(jobs))), 0
    while waiting:
        questions = {}
        with _progress_bar() as progress:
            progress(f"{finished} of {len(jobs)}", finished / len(jobs))
            for position, outcome in run_jobs([jobs[index] for index in waiting], runner):
                question = outcome.question if isinstance(outcome, Failed) else None
                if question and can_ask() and question.quantity not in answers:
                    questions[waiting[position]] = question
                    continue
                finished += 1
                progress(f"{finished} of {len(jobs)}", finished / len(jobs))
                if not stderr.is_terminal:
                    name = printable(jobs[waiting[position]].name)
                    stderr.print(f"{finished} of {len(jobs)}: {name}", soft_wrap=True)
                yield waiting[position], outcome
        for question in questions.values():
            if question.quantity not in answers:
                answers[question.quantity] = ask(question)
        waiting = sorted(questions)


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, float], None]]:
    if not stderr.is_terminal:
        yield lambda step, share: None
        return
    from rich import progress

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("reading", total=1)
        yield lambda step, share: bar.update(task, description=step, completed=share)


def _write_volume(path: Path, slices: list[Done], failures: list[Failed]) -> None:
    reasons = [failure.message for failure in failures] + [
        f"{done.metadata['copied_from']} was stopped before its end"
        for done in slices
        if done.metadata.get("complete") is False
    ]
    shared = ("calibration", "devices", "compare_with", "drawing_notes")
    metadata = {key: value for key, value in slices[0].metadata.items() if key in shared}
    metadata |= {"complete": not reasons, "reason": "; ".join(reasons) or None}
    write_volume(path, [done.result for done in slices], metadata=metadata)


def _described(job: Job, done: Done) -> dict[str, Any]:
    files = {"scan": str(job.scan), "output": job.output and str(job.output)}
    return (
        files | {key: done.metadata.get(key) for key in ("row", "reading")} | summary(done.result)
    )


def _print_json(report: dict[str, Any]) -> None:
    sys.stdout.write(json.dumps(report, indent=2, allow_nan=False) + "\n")


def _print_batch(report: dict[str, Any], stack: list[Reconstruction]) -> None:
    from .._console import stdout
    from .._tables import cell, new_table, print_line, print_stack

    results = report["results"]
    table = new_table("Scan", "Height", "Region", "n", "alpha (1/cm)", "Remarks")
    for result in results:
        height = NO_VALUE if result["height_mm"] is None else f"{result['height_mm']:g}"
        first = [Path(result["scan"]).name, height, _remarks(result)]
        for region in result["regions"] or [None]:
            values = [NO_VALUE] * 3
            if region:
                n = with_uncertainty(region["n"], region["n_uncertainty"])
                alpha = with_uncertainty(region["alpha_per_cm"], region["alpha_uncertainty_per_cm"])
                values = [region["name"], n, alpha]
            table.add_row(*map(cell, (*first[:2], *values, first[2])))
            first = ["", "", ""]
    if results:
        stdout.print(table)
    print_stack(stack)
    for warning in dict.fromkeys(text for result in results for text in result["warnings"]):
        names = [Path(result["scan"]).name for result in results if warning in result["warnings"]]
        which = "all" if len(names) == len(results) else ", ".join(dict.fromkeys(names))
        print_line(f"warning ({which}): {warning}", "yellow")
    print_line(f"Reconstructed {len(results)} of {len(results) + len(report['failures'])}")
    if results:
        print_line(f"Wrote {report['volume'] or Path(results[0]['output']).parent}")


def _remarks(result: dict[str, Any]) -> str:
    remarks = [] if result["fits_drawing"] else ["drawing does not fit"]
    walls = [each for each in result["dimensions"] if each["quantity"] == "least_wall_mm"]
    if least := min(walls, key=lambda each: each["value_mm"], default=None):
        remarks.append(f"least wall {with_uncertainty(least['value_mm'], least['uncertainty_mm'])}")
    if "defects" in result:
        remarks.append(f"defects: {len(result['defects'])}")
        remarks += [] if result["inspection"]["conclusive"] else ["inconclusive"]
    return ", ".join(remarks)
