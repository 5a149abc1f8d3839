"""The run as a whole, round by round, put together from the islands' logs."""

from typing import Any

import numpy as np

from swarmkit.compiler.bound import bind
from swarmkit.engine.executor import HISTORY_GROWTH
from swarmkit.engine.job import Job
from swarmkit.engine.search import Snapshot
from swarmkit.kit.arrays import Integers, Reals
from swarmkit.kit.marks import jit
from swarmkit.kit.swarm import HISTORY_ROWS

_ROUND, _STALLED, _ROWS = 0, 1, 2
_VALUE, _VIOLATION, _NEXT_RECORD = 0, 1, 2


@jit
def _tally(state: Any, last: int, unused: int, also_unused: int) -> None:
    counts, best, ring = state.counts, state.best, state.logs.shape[1] - 1
    while counts[_ROUND] < last:
        counts[_ROUND] += 1
        counts[_STALLED] += counts[_ROUND] > 0
        evaluations = 0.0
        for k in range(len(state.logs)):
            row = counts[_ROUND] % ring if state.rounds[k] >= counts[_ROUND] else ring
            evaluations += state.logs[k, row, 0]
            value, violation = state.logs[k, row, 1], state.logs[k, row, 2]
            if violation < best[_VIOLATION] or (
                violation == best[_VIOLATION] and value < best[_VALUE]
            ):
                best[_VALUE], best[_VIOLATION], counts[_STALLED] = value, violation, 0
        at = counts[_ROWS]
        if evaluations >= best[_NEXT_RECORD] and at < len(state.history):
            state.history[at, 0], state.history[at, 1] = counts[_ROUND], evaluations
            state.history[at, 2], state.history[at, 3] = best[_VALUE], best[_VIOLATION]
            counts[_ROWS] += 1
            best[_NEXT_RECORD] = evaluations * HISTORY_GROWTH + 0.5


class Logbook:
    """Island k writes `logs[k]` and `rounds[k]`."""

    def __init__(self, job: Job, logged: int) -> None:
        self.logs, self.rounds = blank_logs(len(job.recipe.islands), logged)
        self._counts = np.array([-1, 0, 0], dtype=np.int64)
        self._best = np.array([np.inf, np.inf, 1.0])
        self._history = np.zeros((HISTORY_ROWS, 4))
        fields = {"logs": self.logs, "rounds": self.rounds, **self.arrays()}
        self._tally = bind(_tally, fields, "the islands' history", bool(job.debug))

    def arrays(self) -> Snapshot:
        return {"counts": self._counts, "best": self._best, "history": self._history}

    def read_to(self, round: int) -> None:
        """An island that stopped for good before that round counts as it now stands."""
        if round > self.round:
            self._tally(round, 0, 0)

    @property
    def round(self) -> int:
        """The last that all islands have finished; -1 during the set-up."""
        return int(self._counts[_ROUND])

    @property
    def stalled(self) -> int:
        return int(self._counts[_STALLED])

    @property
    def best(self) -> tuple[float, float]:
        """The violation and the value, at the end of `round`."""
        return float(self._best[_VIOLATION]), float(self._best[_VALUE])

    @property
    def history(self) -> Reals:
        return self._history[: self._counts[_ROWS]]


def blank_logs(islands: int, logged: int) -> tuple[Reals, Integers]:
    logs = np.full((islands, logged + 1, 3), np.inf)
    logs[:, :, 0] = 0
    return logs, np.full(islands, -1, dtype=np.int64)
