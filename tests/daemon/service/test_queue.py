"""The queue's logic, on a real store but without a rig, a worker or a socket."""

from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thztomo.daemon.acquisition import RepeatCheck, ScanPlan
from thztomo.daemon.protocol import (
    Estimate,
    Fault,
    Judgement,
    RefusedError,
    ScanRequest,
    ScanState,
    Slice,
    Verdict,
)
from thztomo.daemon.service._queue import ScanQueue
from thztomo.daemon.service._states import NEXT_STATES, IllegalTransitionError
from thztomo.daemon.store import BeamSettings, NextStep, Store, file_name
from thztomo.recon.pipeline import Settings

BEAM = BeamSettings(waist_mm=5.0, band_ghz=(70.0, 110.0), frequency_ghz=())
STILL = RepeatCheck(moved=False, message="", angle_deg=0.0, mismatch=0.0)
PASS = Judgement(outcome="pass", reasons=("Fine.",))
FAULT = Fault(message="stalled", remedy="Look.")


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "store.sqlite")) as store:
        yield store


def open_queue(store, *, resume_automatically=False):
    events = []
    publisher = SimpleNamespace(publish=events.append, events=events)
    return ScanQueue(store, publisher, resume_automatically=resume_automatically)


def add(queue, **fields):
    request = ScanRequest(**{"plan": ScanPlan(angles=4)} | fields)
    angles, slices = request.first_angles or 4, len(request.heights_mm)
    estimate = Estimate(duration_s=1.0, angles=angles, offsets=9, slices=slices, size_bytes=1)
    return queue.job(queue.add(request, estimate, None).id)


def begin(queue, job):
    job.record.beam = BEAM
    job.set(state=ScanState.RUNNING)
    job.count(index := job.slices_at(NextStep.MEASURE)[0], job.record.slices[index].measured or 1)
    queue.commit(job)


def measure_slice(queue, job):
    job.count(index := job.slices_at(NextStep.MEASURE)[0], job.angles_of(index))
    job.record.slices[index].repeat = STILL
    job.end_slice(index)
    queue.commit(job)


def process(queue, job, step):
    for index in job.slices_at(step)[:1]:
        layer = job.record.slices[index]
        layer.stage, layer.has_result = job.step_after(step, index), step is not NextStep.SAVE
        job.record.judgement = PASS
        break
    else:
        if not job.needs_volume:
            return
        job.set(files=(file_name(job.info),))
    job.advance()
    queue.commit(job)


def finish(queue, job):
    while not job.info.state.is_final:
        for step in (NextStep.SAVE, NextStep.RECONSTRUCT, NextStep.INSPECT):
            process(queue, job, step)


def verdicts(queue):
    return [(e.scan_id, e.outcome) for e in queue.publisher.events if isinstance(e, Verdict)]


def test_the_table_leads_every_state_to_an_end_and_no_end_anywhere(store):
    assert set(NEXT_STATES) == set(ScanState)
    for state, following in NEXT_STATES.items():
        assert not following if state.is_final else ScanState.ABORTED in following
    with pytest.raises(IllegalTransitionError, match="queued cannot become done"):
        add(open_queue(store)).set(state=ScanState.DONE)


def test_a_scan_that_waits_for_its_part_holds_up_those_behind_it(store):
    queue = open_queue(store)
    first, _ = add(queue, wait_for_part=True), add(queue)
    assert queue.awaiting_part is first and queue.next_to_measure is None
    first.set(awaits_part=False)
    assert queue.next_to_measure is first


@pytest.mark.parametrize("was_loaded", [False, True])
def test_after_a_restart_the_part_is_asked_for_again_and_nothing_moves(store, was_loaded):
    queue = open_queue(store)
    job = add(queue, wait_for_part=True)
    job.set(awaits_part=not was_loaded)
    queue.commit(job)
    restarted = open_queue(store, resume_automatically=True)
    assert restarted.held and restarted.awaiting_part.info.id == job.info.id


def test_one_part_cannot_earn_two_serial_numbers(store):
    queue = open_queue(store)
    add(queue, serial="A")
    with pytest.raises(RefusedError, match="its part would be measured as 'B'"):
        add(queue, serial="B")
    add(queue, serial="a"), add(queue), add(queue, serial="B", wait_for_part=True)
    assert len(queue.waiting) == 4


@pytest.mark.parametrize("next_waits", [False, True])
def test_removing_a_waiting_scan_does_not_start_the_motors(store, next_waits):
    queue = open_queue(store)
    first, _ = add(queue, wait_for_part=True), add(queue, wait_for_part=next_waits)
    queue.abort(first, "Ann")
    assert queue.next_to_measure is None and queue.held != next_waits
    assert first.info.state == "aborted" and verdicts(queue) == []


@pytest.mark.parametrize(
    ("while_idle", "aborted_by", "stays"),
    [(False, "Ann", False), (False, "Bob", True), (True, "Ann", True)],
)
def test_emptying_the_queue_ends_only_ones_own_pause_of_a_scan(
    store, while_idle, aborted_by, stays
):
    queue = open_queue(store)
    if while_idle:
        queue.hold("Ann")
    job = add(queue)
    queue.hold("Ann")
    queue.abort(job, aborted_by)
    assert queue.held == stays


def test_everyone_who_paused_is_remembered_across_a_restart(store):
    queue = open_queue(store)
    for name in ("Ann", None, "Bob", "Ann"):
        queue.hold(name)
    restarted = open_queue(store, resume_automatically=True)
    assert restarted.held_by == ("Ann", "Bob")
    restarted.release()
    assert not open_queue(store).held


def test_the_part_stays_until_no_more_angles_can_be_wanted(store):
    queue = open_queue(store)
    job, behind = add(queue, first_angles=2, settings=Settings(method="wave")), add(queue)
    begin(queue, job)
    measure_slice(queue, job)
    process(queue, job, NextStep.SAVE)
    assert job.info.state == "inspecting" and queue.next_to_measure is None
    assert open_queue(store, resume_automatically=True).next_to_measure.info.id == behind.info.id

    job.add_angles()
    assert queue.next_to_measure is job and (job.info.measured, job.info.planned) == (2, 4)
    begin(queue, job)
    measure_slice(queue, job)
    assert queue.next_to_measure is behind
    finish(queue, job)
    assert verdicts(queue) == [(job.info.id, "pass")]


@pytest.mark.parametrize("trouble", ["aborted", "failed"])
def test_a_scan_that_did_not_end_well_never_passes(store, trouble):
    queue = open_queue(store)
    begin(queue, job := add(queue))
    if trouble == "aborted":
        queue.abort(job, "Ann", was_running=True)
    else:
        measure_slice(queue, job)
        job.record.failure = FAULT
    finish(queue, job)
    assert job.info.state == trouble and verdicts(queue) == [(job.info.id, "inconclusive")]


def act(queue, action, job):
    """As the engine and the workers would, where the action applies at all."""
    is_running = job.info.state == "running"
    match action:
        case "begin" if job is queue.next_to_measure and not is_running:
            begin(queue, job)
        case "measure" if is_running:
            measure_slice(queue, job)
        case "fault" if is_running:
            job.interrupt(FAULT)
            queue.hold()
        case "abort" if job.info.state.needs_rig:
            queue.abort(job, "Ann", was_running=is_running)
        case "pause":
            queue.hold("Bob")
        case "resume":
            queue.release()
        case NextStep() if not job.info.state.is_final:
            process(queue, job, action)


ACTIONS = ["begin", "measure"] * 3 + ["fault", "abort", "pause", "resume", "restart"]
ACTIONS += [NextStep.SAVE, NextStep.RECONSTRUCT, NextStep.INSPECT]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from(ACTIONS), st.integers(1, 2)), min_size=15, max_size=40))
def test_no_order_of_events_breaks_the_table_or_repeats_a_verdict(tmp_path_factory, actions):
    with closing(Store(tmp_path_factory.mktemp("queue") / "store.sqlite")) as store:
        queue, heard = open_queue(store), []
        slices = tuple(Slice(height_mm=z) for z in range(3))
        add(queue, slices=slices, settings=Settings(method="wave")), add(queue)
        for action, scan_id in actions:
            if action == "restart":
                heard += verdicts(queue)
                queue = open_queue(store)
            else:
                act(queue, action, queue.job(scan_id))
        for job in queue.jobs:
            act(queue, "abort", job)
            finish(queue, job)
        scans = [store.record(scan_id).info for scan_id in (1, 2)]
    assert sorted(heard + verdicts(queue)) == [(s.id, s.verdict) for s in scans if s.measured]
    assert all(scan.state == "done" for scan in scans if scan.verdict == "pass")
