"""The checkpoint file: what a run was, and all its state."""

import hashlib
import json
import os
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmkit import __version__
from swarmkit.engine.job import Job
from swarmkit.engine.search import Search, Snapshot
from swarmkit.errors import InputError
from swarmkit.recipes.model import Recipe
from swarmkit.storage.archive import read_archive, write_archive

KIND, FORMAT = "swarmkit checkpoint", 1
_HEADER_TYPES = {"seed": int, "recipe": dict, "recipe_name": str, "limits": dict, "problem": dict}
_PROSE = ("description", "source", "notes")


class Checkpoint(NamedTuple):
    path: str
    header: dict[str, Any]
    arrays: Snapshot

    def recipe(self) -> Recipe:
        """As it was fitted to the run. Parameters added since then take their defaults."""
        return Recipe.from_table(self.header["recipe"], self.header["recipe_name"])

    def restore(self, search: Search) -> None:
        try:
            search.restore(self.arrays)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def problem_identity(job: Job) -> dict[str, Any]:
    """What a checkpoint can know of a problem. The objective's code is not part of it."""
    problem, digest = job.problem, hashlib.sha256()
    for name in sorted(problem.data):
        digest.update(np.ascontiguousarray(problem.data[name]).tobytes())
    return {
        "name": problem.name,
        "space": hashlib.sha256(json.dumps(problem.space.describe()).encode()).hexdigest(),
        "data": digest.hexdigest(),
        "objectives": problem.objectives,
        "constraints": len(problem.constraints),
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
    if not sound or "job.starts" not in arrays:
        raise InputError(f"{path}: a damaged {KIND} (its header is not complete)")
    return Checkpoint(str(path), header, arrays)


def behaviour(table: Any) -> Any:
    """A recipe's table without its prose."""
    if isinstance(table, dict):
        prose = _PROSE if "format" in table else ()
        return {key: behaviour(value) for key, value in table.items() if key not in prose}
    return [behaviour(item) for item in table] if isinstance(table, list) else table


def check_problem(saved: Checkpoint, job: Job, names_count: bool) -> None:
    """Refuse a checkpoint of another problem."""
    for key, now in problem_identity(job).items():
        then = saved.header["problem"].get(key)
        if then != now and (key != "name" or names_count):
            shown = "" if key in ("space", "data") else f" ({then} there, {now} here)"
            raise InputError(f"{saved.path} is of another problem: they differ in {key}{shown}")
