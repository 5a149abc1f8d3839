"""Chooses what workers get of one run: whole islands, or pieces of each batch."""

from concurrent.futures import ThreadPoolExecutor

from swarmkit.engine.job import Job
from swarmkit.engine.search import Search
from swarmkit.parallel.archipelago import Archipelago
from swarmkit.parallel.backends import Threads
from swarmkit.parallel.batches import SharingMachine, SpreadEvaluator
from swarmkit.parallel.crossings import RemoteCrossing, ThreadCrossing
from swarmkit.parallel.kinds import runs_in_the_loop
from swarmkit.parallel.pool import Pool
from swarmkit.problems.evaluation import Evaluate


def spread(job: Job, pool: Pool) -> tuple[Search | None, Evaluate | None]:
    """The search is None where one that hands out every point will do."""
    backend, in_the_loop = pool.backend(job.problem), runs_in_the_loop(job.problem)
    if job.recipe.islands and not job.problem.skip_repeats:
        on_threads = isinstance(backend.executor, ThreadPoolExecutor)
        if on_threads and in_the_loop:
            return Archipelago(job, ThreadCrossing(backend), evaluates_here=True), None
        if not on_threads and (in_the_loop or 1 < backend.size <= len(job.recipe.islands)):
            return Archipelago(job, RemoteCrossing(job, pool)), None
    evaluate = SpreadEvaluator(job, pool)
    if in_the_loop and isinstance(backend, Threads):
        return SharingMachine(job, evaluate), evaluate
    return None, evaluate
