"""One result, or one frame of a trace, from all the islands."""

from collections.abc import Sequence

import attrs
import numpy as np

from swarmkit.engine.front import front_of, least_violating_front
from swarmkit.engine.job import Job
from swarmkit.engine.result import Frame, Result, Stop, history_of, verdict
from swarmkit.kit.arrays import Reals
from swarmkit.parallel.island import Island


def best_island(islands: Sequence[Island]) -> Island:
    for island in islands:
        island.settle()
    return min(islands, key=lambda i: (*i.swarm.best_score.item()[::-1], not i.swarm._has_best))


def merged_result(job: Job, islands: Sequence[Island], rows: Reals, nit: int, stop: Stop) -> Result:
    best = best_island(islands)
    nfev, sign = sum(island.nfev for island in islands), best.swarm._sign
    value, violation = best.swarm.best_score.item()
    history = history_of(np.vstack([rows[rows[:, 1] < nfev], (nit, nfev, value, violation)]), sign)
    result = best.result(stop)
    if job.problem.objectives > 1:
        fronts = [front_of(island.built) for island in islands]
        points, fun, violation = least_violating_front(
            np.concatenate([points for points, _, _ in fronts]),
            np.concatenate([objectives for _, objectives, _ in fronts]),
            np.concatenate([np.full(len(points), shared) for points, _, shared in fronts]),
        )
        x, value = job.space.present(best.coder.decode(points)), fun.min(initial=np.inf)
        counted = violation if job.problem.constraints else 0.0
        result = attrs.evolve(result, x=x, fun=sign * fun, violation=counted, feasible=not counted)
    success, message = verdict(stop, nfev, value, violation)
    return attrs.evolve(
        result,
        nfev=nfev,
        nit=nit,
        success=success,
        message=message,
        seed=job.seed,
        recipe=job.recipe.name,
        history=history,
    )


def merged_frame(islands: Sequence[Island], nit: int) -> Frame:
    """Of the arrays that steps offer for traces, those that every island has."""
    frames = [island.frame() for island in islands]
    arrays = {
        name: np.concatenate([frame.arrays[name] for frame in frames])
        for name, first in frames[0].arrays.items()
        if all(name in f.arrays and f.arrays[name].shape[1:] == first.shape[1:] for f in frames)
    }
    position = np.concatenate([frame.position for frame in frames])
    nfev = sum(frame.nfev for frame in frames)
    return Frame(nit, nfev, position, frames[best_island(islands).index].best, arrays)
