"""Ask and tell: a run whose points somebody else evaluates."""

import math
import os
import time
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from swarmkit.engine import codes
from swarmkit.engine.driver import SLICE_SECONDS
from swarmkit.engine.job import Debug, Job, Limits, RecipeLike, make_job
from swarmkit.engine.result import RUNNING, STOPS, TIME, Result
from swarmkit.errors import InputError
from swarmkit.parallel.opening import asking_search
from swarmkit.problems.evaluation import Batch, Evaluator
from swarmkit.problems.problem import Problem
from swarmkit.problems.returns import as_reals
from swarmkit.storage.bounds import bounds_from_data, bounds_to_data
from swarmkit.storage.checkpoint import check_problem, read_checkpoint, write_checkpoint


def objective(x: Any) -> float:
    raise InputError("an Optimizer has no objective: tell it the values")


class Optimizer:
    """Visits exactly the points that `minimize` would with the same arguments.

        optimizer = swarmkit.Optimizer([(-5, 5)] * 3, max_evals=1000, seed=1)
        while not optimizer.done:
            optimizer.tell([f(x) for x in optimizer.ask()])

    `bounds` may also be a problem, whose space, data and constraints are then used.
    """

    def __init__(
        self,
        bounds: Any,
        recipe: RecipeLike | None = None,
        *,
        settings: Mapping[str, Any] | None = None,
        max_evals: float | None = None,
        max_iter: float | None = None,
        max_time: float | None = None,
        target: float | None = None,
        patience: int | None = None,
        seed: Any = None,
        x0: Any = None,
        constraints: Any = None,
        objectives: int | None = None,
        maximize: bool | None = None,
        skip_repeats: bool | None = None,
        debug: Debug = False,
    ) -> None:
        problem = _problem(
            bounds,
            constraints=constraints,
            objectives=objectives,
            maximize=maximize,
            skip_repeats=skip_repeats,
        )
        limits = Limits(max_evals, max_iter, max_time, target, patience)  # type: ignore[arg-type]
        self._open(make_job(problem, recipe, settings, limits, seed, x0, debug))
        self._advance()

    def _open(self, job: Job) -> None:
        self._search, self._evaluator = asking_search(job), Evaluator(job.problem)
        self._stop, self._began = RUNNING, time.monotonic()
        self._batch: Batch | None = None

    def _advance(self) -> None:
        """Run until there are points to ask for, or the run is over."""
        allowed = self._search.job.limits.max_time or math.inf
        while self._batch is None and self._stop is RUNNING:
            used = (time.monotonic() - self._began) / allowed
            if used >= 1 and self._search.nfev:
                self._stop = TIME
            elif (code := self._search.advance(SLICE_SECONDS, used)) == codes.ASKING:
                self._batch = self._search.pending()
            else:
                self._stop = STOPS.get(code, RUNNING)

    @property
    def done(self) -> bool:
        self._advance()
        return self._batch is None

    @property
    def result(self) -> Result:
        """The best so far; its `stop` is None until the run is done."""
        return attrs.evolve(self._search.result(self._stop), elapsed=time.monotonic() - self._began)

    def _pending(self) -> Batch:
        self._advance()
        if self._batch is None:
            raise InputError(f"the run is done: {self._stop.message}")
        return self._batch

    def ask(self) -> Any:
        """The points wanted next: an `(n, dim)` array, or a list of dicts for named variables.

        Until `tell`, asking again gives the same points.
        """
        return self._search.job.space.present(self._pending().points)

    def tell(self, values: Any) -> None:
        """Give the values of the points asked for, in order. NaN marks one that failed."""
        batch, objectives = self._pending(), self._search.job.problem.objectives
        count = len(batch.points)
        shape = (count,) if objectives == 1 else (count, objectives)
        told = as_reals(values, f"tell needs values of shape {shape}")
        if (
            told.shape not in (shape, (count, objectives))
            and not told.size == 1 == count * objectives
        ):
            raise InputError(f"tell needs values of shape {shape}, got shape {told.shape}")
        self._evaluator.constrain_all(batch)
        batch.answers[:, :-1], batch.done = told.reshape(count, objectives), count
        self._search.accept(batch)
        self._batch = None
        self._advance()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint. Points asked for and not yet told can be told after loading."""
        write_checkpoint(path, self._search, bounds=bounds_to_data(self._search.job.problem.space))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], bounds: Any = None, *, constraints: Any = None
    ) -> "Optimizer":
        """Go on from a checkpoint.

        Code is not stored, so give `constraints` again, and `bounds` if they were a problem with
        data, or had options other than text, numbers and None.
        """
        saved = read_checkpoint(path)
        if bounds is None:
            bounds = bounds_from_data(saved.header.get("bounds"), str(path))
        kept = saved.header["problem"]
        traits = {key: kept.get(key) for key in ("objectives", "maximize", "skip_repeats")}
        problem = _problem(bounds, constraints=constraints, **traits)
        limits = Limits(*(saved.header["limits"].get(key) for key in attrs.fields_dict(Limits)))
        job = make_job(problem, saved.recipe(), None, limits, saved.header["seed"])
        check_problem(saved, job, names_count=False)
        optimizer = cls.__new__(cls)
        optimizer._open(attrs.evolve(job, starts=np.array(saved.arrays["job.starts"])))
        saved.restore(optimizer._search)
        optimizer._advance()
        return optimizer


def _problem(bounds: Any, **traits: Any) -> Problem:
    base = bounds if isinstance(bounds, Problem) else Problem(objective, bounds)
    given = {key: value for key, value in traits.items() if value is not None}
    return base.replace(fun=objective, skip_infeasible=False, **given)
