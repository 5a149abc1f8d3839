"""Keeps a run's checkpoint fresh, and goes on from it."""

import os
import signal
import threading
import time
import warnings
from types import FrameType
from typing import Self

from swarmkit.engine.job import Job
from swarmkit.engine.search import Search
from swarmkit.errors import InputError
from swarmkit.storage.checkpoint import (
    Checkpoint,
    behaviour,
    check_problem,
    read_checkpoint,
    write_checkpoint,
)
from swarmkit.storage.places import remove_drafts, writable_file

INTERVAL_SECONDS = 1.0
_LARGEST_SHARE_OF_TIME = 0.1


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


class Checkpointing:
    """A `Watcher`. While it is open, SIGTERM acts like Ctrl-C, unless the host handles that."""

    def __init__(self, path: str | os.PathLike[str], job: Job, any_seed: bool) -> None:
        self._path = writable_file(path, "checkpoint")
        self._saved = read_checkpoint(path) if self._path.exists() else None
        self.job = _continued(self._saved, job, any_seed) if self._saved else job
        self._due = INTERVAL_SECONDS
        self._catches_sigterm = False

    def __enter__(self) -> Self:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, _interrupt)
            self._catches_sigterm = True
        return self

    def __exit__(self, *exception: object) -> None:
        if self._catches_sigterm:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def resume(self, search: Search) -> None:
        if self._saved:
            try:
                self._saved.restore(search)
            except InputError as error:
                raise InputError(f"{error}{_budget_advice(self._saved, self.job)}") from None
            self._saved = None
        remove_drafts(self._path)

    def look(self, search: Search, elapsed: float) -> None:
        if elapsed >= self._due:
            began = time.monotonic()
            self.finish(search, elapsed)
            cost = time.monotonic() - began
            self._due = elapsed + max(INTERVAL_SECONDS, cost / _LARGEST_SHARE_OF_TIME)

    def finish(self, search: Search, elapsed: float) -> None:
        try:
            write_checkpoint(self._path, search)
        except OSError as error:  # a full disk must not cost the run, or hide its result
            warnings.warn(f"{self._path} was not written: {error.strerror}", stacklevel=2)


def _budget_advice(saved: Checkpoint, job: Job) -> str:
    then = saved.header["limits"].get("max_evals")
    if then == job.limits.max_evals:
        return ""
    return (
        f"; the budget has changed (it was {then}), and a recipe may size itself by that: give "
        "the old budget, or start a new run with the best point as x0"
    )


def _continued(saved: Checkpoint, job: Job, any_seed: bool) -> Job:
    """The job that the checkpoint is of, under the new limits."""
    check_problem(saved, job)
    then, now = (behaviour(r.to_table(defaults=True)) for r in (saved.recipe(), job.recipe))
    if then != now:
        raise InputError(
            f"{saved.path} is of another recipe or other settings ({saved.header['recipe_name']})"
            + _budget_advice(saved, job)
        )
    if not any_seed and saved.header["seed"] != job.seed:
        raise InputError(f"{saved.path} is of seed {saved.header['seed']}, not {job.seed}")
    return saved.continuing(job)
