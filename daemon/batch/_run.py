"""Many jobs at once. One that fails does not stop the others."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Protocol

from ._job import Done, Failed, Job


class Runner(Protocol):
    """`run` is called from `width` threads at once. `close` makes those calls return soon."""

    width: int

    def run(self, job: Job) -> Done | Failed: ...

    def close(self) -> None: ...


def run_jobs(jobs: Sequence[Job], runner: Runner) -> Iterator[tuple[int, Done | Failed]]:
    """Each job's index and outcome, as they finish."""

    def attempt(job: Job) -> Done | Failed:
        try:
            return runner.run(job)
        except Exception as error:
            return Failed.because(error, job)

    threads = ThreadPoolExecutor(runner.width, thread_name_prefix="batch")
    try:
        pending = {threads.submit(attempt, job): index for index, job in enumerate(jobs)}
        for future in as_completed(pending):
            yield pending.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
