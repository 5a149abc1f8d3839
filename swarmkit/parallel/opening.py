"""Chooses the search that runs a job, and what evaluates its points."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, cast

from swarmkit.engine.job import Job
from swarmkit.engine.machine import Machine
from swarmkit.engine.repeats import SkippingRepeats
from swarmkit.engine.search import Search
from swarmkit.parallel.archipelago import Archipelago
from swarmkit.parallel.backends import Threads
from swarmkit.parallel.batches import SharingMachine, SpreadEvaluator
from swarmkit.parallel.crossings import RemoteCrossing, ThreadCrossing, cross_here
from swarmkit.parallel.pool import Pool, checked_workers, is_all_compiled
from swarmkit.problems.evaluation import Evaluate, Evaluator
from swarmkit.recipes.checks import is_serial

Opened = tuple[Search, Evaluate | None]


def asking_search(job: Job) -> Search:
    """A search that hands out every point, as ask and tell need."""
    search: Search = Archipelago(job, None) if job.recipe.islands else Machine(job, hands_out=True)
    return cast(Search, SkippingRepeats(search)) if job.problem.skip_repeats else search


@contextmanager
def opened(job: Job, workers: Any = None) -> Iterator[Opened]:
    """The search, compiled and ready, and what evaluates its points if it asks."""
    workers = checked_workers(workers)
    if workers is not None and (reason := _why_workers_cannot_help(job)):
        warnings.warn(f"workers cannot help, and are not used: {reason}", stacklevel=6)
        workers = None
    if workers is None:
        yield _alone(job)
    else:
        with Pool(workers) as pool:
            yield _with_workers(job, pool)


def _why_workers_cannot_help(job: Job) -> str:
    if is_serial(job.recipe):
        return f"the recipe {job.recipe.name} evaluates one point at a time"
    if job.problem.batch and job.problem.on_error == "worst":
        return 'with on_error="worst" a batch fails as a whole, so it cannot be split'
    return ""


def _runs_in_the_loop(job: Job) -> bool:
    return is_all_compiled(job.problem) and not job.problem.skip_repeats


def _alone(job: Job) -> Opened:
    if not _runs_in_the_loop(job):
        return asking_search(job), Evaluator(job.problem, bool(job.debug))
    if job.recipe.islands:
        return Archipelago(job, cross_here, evaluates_here=True), None
    return Machine(job), None


def _with_workers(job: Job, pool: Pool) -> Opened:
    backend, in_the_loop = pool.backend(job.problem), _runs_in_the_loop(job)
    if job.recipe.islands and not job.problem.skip_repeats:
        on_threads = isinstance(backend.executor, ThreadPoolExecutor)
        if on_threads and in_the_loop:
            return Archipelago(job, ThreadCrossing(backend), evaluates_here=True), None
        if not on_threads and (in_the_loop or 1 < backend.size <= len(job.recipe.islands)):
            return Archipelago(job, RemoteCrossing(job, pool)), None
    evaluate = SpreadEvaluator(job, pool)
    if in_the_loop and isinstance(backend, Threads):
        return SharingMachine(job, evaluate), evaluate
    return asking_search(job), evaluate
