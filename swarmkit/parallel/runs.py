"""Spreads whole runs over workers."""

from collections.abc import Generator, Iterable
from typing import Any

from swarmkit.engine.driver import Driver
from swarmkit.engine.job import Job
from swarmkit.engine.result import Result
from swarmkit.parallel.opening import opened


def run_many(jobs: Iterable[Job], workers: Any = None) -> Generator[Result, None, None]:
    """The jobs' results, in the jobs' order. Close the generator if you leave it early."""
    for job in jobs:
        with opened(job) as (search, evaluate):
            yield Driver(search, evaluate).run()
