"""The 24 noiseless BBOB functions, from the `ioh` package."""

import re
from typing import Any

import numpy as np

import swarmkit
from swarmkit import kit

DEFAULT_DIM = 10
FUNCTIONS = 24
MAX_DIM = 2000  # ioh builds rotation matrices in cubic time


class Instance:
    """A batch objective that can be sent to workers, which `ioh`'s own objects cannot."""

    def __init__(self, number: int, instance: int, dim: int) -> None:
        self._key = (number, instance, dim)
        self.function = kit.import_extra("ioh", "bbob").get_problem(*self._key)

    def __call__(self, points: kit.Reals) -> Any:
        return self.function(points.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, self._key


@kit.problem("bbob", family=True, members=[str(n) for n in range(1, FUNCTIONS + 1)])
def bbob(member: str, dim: int | None) -> swarmkit.Problem:
    """BBOB function 1 to 24, as in bbob:15; bbob:15:3 is its third instance."""
    found = re.fullmatch(r"f?([0-9]{1,2})(?::i?([0-9]{1,6}))?", member.strip().lower())
    if not found or not 1 <= int(found[1]) <= FUNCTIONS or int(found[2] or 1) < 1:
        raise kit.InputError(
            f"bbob:{member} is not bbob:1 to bbob:24, with :INSTANCE from 1 if any"
        )
    dim = dim or DEFAULT_DIM
    if not 2 <= dim <= MAX_DIM:
        raise kit.InputError(f"BBOB functions have 2 to {MAX_DIM} dimensions, got {dim}")
    objective = Instance(int(found[1]), int(found[2] or 1), dim)
    return swarmkit.Problem(
        objective,
        [(-5.0, 5.0)] * dim,
        name=f"bbob:{int(found[1])}" + (f":{int(found[2])}" if found[2] else ""),
        batch=True,
        minimum=objective.function.optimum.y,
        minimizer=np.array(objective.function.optimum.x),
    )
