"""Keeps a run's checkpoint fresh, and goes on from it."""

import os
import signal
import threading
import time
from pathlib import Path
from types import FrameType
from typing import Self

import attrs

from swarmkit.engine.job import Job
from swarmkit.engine.search import Search
from swarmkit.errors import InputError, brief
from swarmkit.storage.checkpoint import (
    Checkpoint,
    behaviour,
    check_problem,
    read_checkpoint,
    write_checkpoint,
)

INTERVAL_SECONDS = 1.0
_LARGEST_SHARE_OF_TIME = 0.1


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


class Checkpointing:
    """A `Watcher`. While it is open, SIGTERM acts like Ctrl-C, unless the host handles that."""

    def __init__(self, path: str | os.PathLike[str], job: Job, any_seed: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be a path, got {brief(path)}")
        self._path = Path(path).absolute()  # the objective may change the working folder
        self._saved = read_checkpoint(path) if self._path.exists() else None
        self.job = _continued(self._saved, job, any_seed) if self._saved else job
        if not self._path.parent.is_dir() or not os.access(self._path.parent, os.W_OK):
            raise InputError(f"{path}: its folder does not exist, or cannot be written to")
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
            self._saved.restore(search)
            self._saved = None

    def look(self, search: Search, elapsed: float) -> None:
        if elapsed >= self._due:
            began = time.monotonic()
            write_checkpoint(self._path, search)
            cost = time.monotonic() - began
            self._due = elapsed + max(INTERVAL_SECONDS, cost / _LARGEST_SHARE_OF_TIME)

    def finish(self, search: Search, elapsed: float) -> None:
        write_checkpoint(self._path, search)


def _continued(saved: Checkpoint, job: Job, any_seed: bool) -> Job:
    """The job that the checkpoint is of, under the new limits."""
    # Python functions are renamed and wrapped too freely for their names to say anything.
    check_problem(saved, job, names_count=job.problem.minimum is not None)
    then, now = (behaviour(r.to_table(defaults=True)) for r in (saved.recipe(), job.recipe))
    if then != now:
        changed = saved.header["limits"].get("max_evals") != job.limits.max_evals
        raise InputError(
            f"{saved.path} is of another recipe or other settings ({saved.header['recipe_name']})"
            + ("; a recipe may fit itself to the budget, which has changed" if changed else "")
        )
    if not any_seed and saved.header["seed"] != job.seed:
        raise InputError(f"{saved.path} is of seed {saved.header['seed']}, not {job.seed}")
    return attrs.evolve(job, seed=saved.header["seed"], starts=saved.arrays["job.starts"].copy())
