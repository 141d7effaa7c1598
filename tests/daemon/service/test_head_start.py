"""What the inspection's worker is given while the stages move."""

from contextlib import closing
from pathlib import Path

from tests.daemon.service.test_queue import add, begin, open_queue
from thztomo.daemon.acquisition import ScanPlan
from thztomo.daemon.service._head_start import HeadStart
from thztomo.daemon.store import NextStep, Store
from thztomo.daemon.worker import InspectEarly, Prepare
from thztomo.recon.pipeline import Settings

RECIPE = {"plan": ScanPlan(angles=48), "first_angles": 12, "settings": Settings(method="wave")}


def test_it_prepares_once_for_a_recipe_and_follows_each_scan_as_that_grows(tmp_path):
    with closing(Store(tmp_path / "store.sqlite")) as store:
        queue = open_queue(store)
        ahead = HeadStart(queue, Path(), is_inspector=True)
        assert not ahead.needs_worker
        jobs = [add(queue, **RECIPE, part_toml=drawing) for drawing in ("clip", "clip", "lid")]
        tasks = []
        for job in jobs:
            for measured in range(13):
                if measured:
                    begin(queue, job)
                    job.count(0, measured)
                while due := ahead.next_task():
                    tasks.append((type(due[1]), measured))
            queue.abort(job, "Ann", was_running=True)
            job.record.slices[0].stage = NextStep.NOTHING
            job.advance()
        following = [(InspectEarly, count) for count in (6, 8, 10, 12)]
        assert tasks == [(Prepare, 0), *following, *following, (Prepare, 0), *following]
        assert ahead.needs_worker and ahead.next_task() is None
