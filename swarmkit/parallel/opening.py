"""Chooses the search that runs a job, and what evaluates its points.

Islands and workers are imported on demand, so that a plain run starts sooner.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from swarmkit.engine.job import Job
from swarmkit.engine.machine import Machine
from swarmkit.engine.repeats import SkippingRepeats
from swarmkit.engine.search import Search
from swarmkit.parallel.kinds import checked_workers, runs_in_the_loop
from swarmkit.problems.evaluation import Evaluate, Evaluator
from swarmkit.recipes.checks import is_serial


def asking_search(job: Job) -> Search:
    """A search that hands out every point, as ask and tell need."""
    search = _search(job, hands_out=True)
    return cast(Search, SkippingRepeats(search)) if job.problem.skip_repeats else search


@contextmanager
def opened(job: Job, workers: Any = None) -> Iterator[tuple[Search, Evaluate | None]]:
    """The search, compiled and ready, and what evaluates its points if it asks."""
    workers = checked_workers(workers)
    if workers is not None and (reason := _why_workers_cannot_help(job)):
        warnings.warn(f"workers cannot help, and are not used: {reason}", stacklevel=6)
        workers = None
    if workers is not None:
        from swarmkit.parallel.pool import Pool
        from swarmkit.parallel.spreading import spread

        with Pool(workers) as pool:
            search, evaluate = spread(job, pool)
            yield search or asking_search(job), evaluate
    elif runs_in_the_loop(job.problem):
        yield _search(job, hands_out=False), None
    else:
        yield asking_search(job), Evaluator(job.problem, bool(job.debug))


def _search(job: Job, hands_out: bool) -> Search:
    if not job.recipe.islands:
        return Machine(job, hands_out)
    from swarmkit.parallel.archipelago import Archipelago
    from swarmkit.parallel.crossings import cross_here

    return Archipelago(job, None if hands_out else cross_here, evaluates_here=not hands_out)


def _why_workers_cannot_help(job: Job) -> str:
    if is_serial(job.recipe):
        return f"the recipe {job.recipe.name} evaluates one point at a time"
    if job.problem.batch and job.problem.on_error == "worst":
        return 'with on_error="worst" a batch fails as a whole, so it cannot be split'
    return ""
