"""Tells the kinds of workers apart, and the kinds of problem."""

import numbers
import sys
from concurrent.futures import Executor
from typing import Any

from swarmkit import values
from swarmkit.compiler.bound import can_bind
from swarmkit.errors import InputError, brief
from swarmkit.problems.compiled import is_compiled
from swarmkit.problems.problem import Problem

MAX_LOCAL_WORKERS = 1024


def checked_workers(workers: Any) -> Any:
    """None for no workers; otherwise a count from 2, an executor or a Dask client."""
    if workers is None or isinstance(workers, Executor) or is_client(workers):
        return workers
    if not isinstance(workers, numbers.Real) or isinstance(workers, bool):
        raise InputError(
            "workers must be a count, a concurrent.futures.Executor or a Dask Client, "
            f"got {brief(workers)}"
        )
    if workers == -1:
        raise InputError("workers must be at least 1; for every core, give os.cpu_count()")
    count = values.whole(workers, "workers", 1, MAX_LOCAL_WORKERS)
    return count if count > 1 else None


def is_client(workers: Any) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))


def is_all_compiled(problem: Problem) -> bool:
    """Whether it is evaluated without Python."""
    parts: list[Any] = [problem, *problem.constraints]
    return not problem.batch and all(
        is_compiled(part.fun) and all(map(can_bind, part.args)) for part in parts
    )


def runs_in_the_loop(problem: Problem) -> bool:
    return is_all_compiled(problem) and not problem.skip_repeats
