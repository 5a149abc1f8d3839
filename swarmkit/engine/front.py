"""The Pareto front of a run with several objectives.

A recipe keeps it by providing `front` (points), `front_objectives`, `front_score` and
`front_size`. A batch that the run ended in has not reached that archive, and is merged here.
"""

import numpy as np

from swarmkit.engine import codes
from swarmkit.engine.builder import Built
from swarmkit.kit.arrays import Flags, Reals
from swarmkit.recipes.checks import FRONT


def non_dominated(objectives: Reals) -> Flags:
    """Which rows no other dominates. Of equal rows, the first."""
    kept = np.ones(len(objectives), bool)
    for k, row in enumerate(objectives):
        if kept[k]:
            kept &= ~(row <= objectives).all(axis=1)
            kept[k] = True
    return kept


def least_violating_front(
    points: Reals, objectives: Reals, violations: Reals
) -> tuple[Reals, Reals, float]:
    """The non-dominated among the least violating points, by rising first objective."""
    violation = float(violations.min(initial=np.inf))
    rows = np.flatnonzero((violations == violation) & (violations < np.inf))
    rows = rows[non_dominated(objectives[rows])]
    rows = rows[np.lexsort(objectives[rows].T[::-1])]
    return points[rows], objectives[rows], violation


def front_of(built: Built) -> tuple[Reals, Reals, float]:
    """Coordinates, objectives signed so that lower is better, and the violation they share."""
    swarm = built.swarm
    size = int(built.arrays[f"shared.{FRONT}_size"][0])
    kept = [built.arrays[f"shared.{FRONT}{part}"][:size] for part in ("", "_objectives", "_score")]
    at_gate = built.plan.instructions[swarm._counter].code == codes.GATE
    rows = swarm._queue[: swarm._served if at_gate else 0]
    tables = (swarm.position, swarm.objectives, swarm.score)
    if swarm._from_memory:
        tables = (swarm.memory, swarm.memory_objectives, swarm.memory_score)
    points, objectives, scores = (
        np.concatenate([old, table[rows]]) for old, table in zip(kept, tables, strict=True)
    )
    return least_violating_front(points, objectives, scores["violation"])
