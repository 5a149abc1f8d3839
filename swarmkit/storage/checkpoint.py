"""The checkpoint file: what a run was, and all its state."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmkit import __version__
from swarmkit.engine.job import Job, checked_seed
from swarmkit.engine.search import Search, Snapshot
from swarmkit.errors import InputError, brief
from swarmkit.problems.points import check_inside, numbers_of
from swarmkit.recipes.model import Recipe
from swarmkit.storage.archive import read_archive, write_archive

KIND, FORMAT = "swarmkit checkpoint", 1
_HEADER_TYPES = {"seed": int, "recipe": dict, "recipe_name": str, "limits": dict, "problem": dict}
_DIGESTS = ("space", "data", "constraint limits")
_PROSE = ("description", "source", "notes")


class Checkpoint(NamedTuple):
    path: str
    header: dict[str, Any]
    arrays: Snapshot

    def recipe(self) -> Recipe:
        """As it was fitted to the run. Parameters added since then take their defaults."""
        with self.blamed():
            return Recipe.from_table(self.header["recipe"], self.header["recipe_name"])

    def continuing(self, job: Job) -> Job:
        """The job with the seed and the starting points that the saved run had."""
        with self.blamed():
            starts = numbers_of(job.problem.space.as_keys(), self.arrays["job.starts"], "x0")
            check_inside(job.problem.space, starts, "x0")
            return attrs.evolve(job, seed=checked_seed(self.header["seed"]), starts=starts)

    def restore(self, search: Search) -> None:
        with self.blamed():
            search.restore(self.arrays)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """What is wrong inside this block is wrong with the file."""
        try:
            yield
        except (ValueError, KeyError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{self.path}: {cause}") from None


def problem_identity(job: Job) -> dict[str, Any]:
    """What a checkpoint can know of a problem. The objective's code is not part of it."""
    problem, digest = job.problem, hashlib.sha256()
    for name in sorted(problem.data):
        digest.update(np.ascontiguousarray(problem.data[name]).tobytes())
    limits = [constraint.limits().tolist() for constraint in problem.constraints]
    return {
        "name": PurePath(problem.name).name,  # a file may be reached by another path
        "named": problem.named,
        "space": hashlib.sha256(json.dumps(problem.space.describe()).encode()).hexdigest(),
        "data": digest.hexdigest(),
        "objectives": problem.objectives,
        "constraints": len(problem.constraints),
        "constraint limits": hashlib.sha256(repr(limits).encode()).hexdigest(),
        "noise": float(problem.noise),
        "maximize": problem.maximize,
        "skip_infeasible": problem.skip_infeasible,
        "skip_repeats": problem.skip_repeats,
    }


def write_checkpoint(path: str | os.PathLike[str], search: Search, **extra: Any) -> None:
    job, arrays = search.job, search.snapshot()
    header = {
        "kind": KIND,
        "format": FORMAT,
        "swarmkit": __version__,
        "seed": job.seed,
        "nfev": search.nfev,
        "limits": attrs.asdict(job.limits),
        "recipe_name": job.recipe.name,
        "recipe": job.recipe.to_table(defaults=True),
        "problem": problem_identity(job),
        **extra,
    }
    write_archive(path, header, {**arrays, "job.starts": job.starts})


def read_checkpoint(path: str | os.PathLike[str]) -> Checkpoint:
    header, arrays = read_archive(path, KIND, FORMAT)
    sound = all(isinstance(header.get(key), kind) for key, kind in _HEADER_TYPES.items())
    if not sound or "job.starts" not in arrays or arrays["job.starts"].dtype != float:
        raise InputError(f"{path}: a damaged {KIND} (its header is not complete)")
    return Checkpoint(str(path), header, arrays)


def behaviour(table: Any) -> Any:
    """A recipe's table without its prose."""
    if isinstance(table, dict):
        prose = _PROSE if "format" in table else ()
        return {key: behaviour(value) for key, value in table.items() if key not in prose}
    return [behaviour(item) for item in table] if isinstance(table, list) else table


def check_problem(saved: Checkpoint, job: Job) -> None:
    """Refuse a checkpoint of another problem."""
    then, now = saved.header["problem"], problem_identity(job)
    # Python functions are renamed and wrapped too freely for their names to settle anything.
    if not (now.pop("named") and then.get("named")):
        del now["name"]
    for key, value in now.items():
        if then.get(key) != value:
            shown = "" if key in _DIGESTS else f" ({brief(then.get(key))} there, {value!r} here)"
            raise InputError(f"{saved.path} is of another problem: they differ in {key}{shown}")
