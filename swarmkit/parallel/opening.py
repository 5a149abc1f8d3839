"""Chooses the search that runs a job, and what evaluates its points."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from swarmkit.engine.job import Job
from swarmkit.engine.machine import Machine
from swarmkit.engine.repeats import SkippingRepeats
from swarmkit.engine.search import Search
from swarmkit.problems.evaluation import Evaluate, Evaluator


def asking_search(job: Job) -> Search:
    """A search that hands out every point, as ask and tell need."""
    search: Search = Machine(job, hands_out=True)
    return cast(Search, SkippingRepeats(search)) if job.problem.skip_repeats else search


@contextmanager
def opened(job: Job, workers: Any = None) -> Iterator[tuple[Search, Evaluate | None]]:
    """The search, compiled and ready, and what evaluates its points if it asks."""
    if job.problem.skip_repeats:
        yield asking_search(job), Evaluator(job.problem, bool(job.debug))
    else:
        machine = Machine(job)
        yield machine, Evaluator(job.problem, bool(job.debug)) if machine.asks else None
