"""The small part of a job, which goes with each task."""

from typing import NamedTuple

from swarmkit.engine.job import Debug, Job, Limits
from swarmkit.kit.arrays import Reals
from swarmkit.problems.problem import Problem
from swarmkit.recipes.model import Recipe


class Terms(NamedTuple):
    random_keys: bool
    limits: Limits
    seed: int
    starts: Reals
    debug: Debug
    trace: bool

    @classmethod
    def of(cls, job: Job) -> "Terms":
        return cls(job.space.keys, job.limits, job.seed, job.starts, job.debug, job.trace)

    def job(self, problem: Problem, recipe: Recipe) -> Job:
        space = problem.space.as_keys() if self.random_keys else problem.space
        return Job(problem, recipe, space, *self[1:])
