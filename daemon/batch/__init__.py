"""Reconstructing files: one, or many at once on this computer or on a dask cluster."""

from ._cluster import Cluster
from ._job import Done, Failed, Job, compute_here, run_job
from ._processes import Processes
from ._run import Runner, run_jobs

__all__ = [
    "Cluster",
    "Done",
    "Failed",
    "Job",
    "Processes",
    "Runner",
    "compute_here",
    "run_job",
    "run_jobs",
]
