"""Copies individuals between islands. They keep their scores, so it costs no evaluations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmkit import kit
from swarmkit.engine.front import front_of
from swarmkit.engine.job import Job
from swarmkit.engine.search import Snapshot
from swarmkit.kit.scope import stretch_of
from swarmkit.parallel.island import Island
from swarmkit.parallel.steps import OwnStep


def senders_to(island: int, count: int, topology: str) -> list[int]:
    others = [k for k in range(count) if k != island]
    if topology == "ring":
        return [(island - 1) % count] if others else []
    return [0] if topology == "star" and island else others


class Boats:
    """Island k's emigrants are the first `aboard[k]` rows of `points[k]` and `scores[k]`."""

    points: kit.Reals = kit.needs(None, None, "dim")
    scores: kit.Scores = kit.needs(None, None, dtype=kit.SCORE)
    objectives: kit.Reals = kit.needs(None, None, "objectives")
    aboard: kit.Integers = kit.needs(None, dtype=int)
    served: kit.Integers = kit.needs(None, dtype=int)
    """The round of each island's last turn at this step, so that Ctrl-C repeats none."""
    island: int = kit.state(dtype=int)
    round: int = kit.state(dtype=int)


@kit.jit
def _is_among(point: kit.Reals, table: kit.Reals, count: int) -> bool:
    for i in range(count):
        j = 0
        while j < len(point) and table[i, j] == point[j]:
            j += 1
        if j == len(point):
            return True
    return False


@kit.jit
def _board(self: Any, point: kit.Reals, score: kit.Score) -> None:
    k, seat = self.island, self.aboard[self.island]
    has_room = seat < self.points.shape[1]
    if has_room and score.violation < np.inf and not _is_among(point, self.points[k], seat):
        for j in range(len(point)):
            self.points[k, seat, j] = point[j]
        self.scores[k, seat] = score
        self.aboard[k] += 1


@kit.operator("emigrate", spaces=kit.ANY_SPACE)
class Emigrate(Boats):
    """Send the island's best point, and then its best memories, each once."""

    order: kit.Integers = kit.needs("rows", dtype=int)

    def step(self, swarm: kit.Swarm) -> None:
        self.aboard[self.island] = 0
        _board(self, swarm.best, swarm.best_score)
        kit.rank(swarm, swarm.memory_score, stretch_of(swarm._lists, 0, swarm.size), self.order)
        for place in range(swarm.size):
            _board(self, swarm.memory[self.order[place]], swarm.memory_score[self.order[place]])
        self.served[self.island] = self.round


@kit.jit
def _displaces(self: Any, swarm: kit.Swarm, k: int, seat: int, i: int) -> bool:
    """With several objectives, unless the resident dominates; with one, if it is better."""
    new, old = self.scores[k, seat], swarm.memory_score[i]
    if swarm.objectives.shape[1] == 1 or kit.excess(swarm, new) != kit.excess(swarm, old):
        return kit.better(swarm, new, old)
    wins = False
    for m in range(swarm.objectives.shape[1]):
        wins |= self.objectives[k, seat, m] < swarm.memory_objectives[i, m]
    return wins


@kit.jit
def _land(self: Any, swarm: kit.Swarm, k: int, seat: int) -> None:
    if _is_among(self.points[k, seat], swarm.memory, swarm.size):
        return
    if self.at_random:
        i = kit.integer(swarm, swarm.size)
    else:
        i = kit.worst_of(swarm, swarm.memory_score, kit.rows(swarm))
    if _displaces(self, swarm, k, seat, i):
        for j in range(swarm.dim):
            swarm.position[i, j] = self.points[k, seat, j]
        swarm.score[i] = self.scores[k, seat]
        for m in range(swarm.objectives.shape[1]):
            swarm.objectives[i, m] = self.objectives[k, seat, m]
        kit.remember(swarm, i, i)


@kit.operator("immigrate", spaces=kit.ANY_SPACE)
class Immigrate(Boats):
    """Take in each sender's emigrants, and its best point as the best if it is better."""

    senders: kit.Integers = kit.needs(None, dtype=int)
    at_random: bool = kit.state(dtype=bool)

    def step(self, swarm: kit.Swarm) -> None:
        for k in self.senders:
            for seat in range(self.aboard[k]):
                _land(self, swarm, k, seat)
            new, old = self.scores[k, 0], swarm.best_score
            wins = new.violation < old.violation or (
                new.violation == old.violation and new.value < old.value
            )
            if wins and self.aboard[k] and swarm.objectives.shape[1] == 1:
                for j in range(swarm.dim):
                    swarm.best[j] = self.points[k, 0, j]
                old.value, old.violation = new.value, new.violation
        self.served[self.island] = self.round


class Migration:
    def __init__(self, job: Job, islands: Sequence[Island]) -> None:
        rules, count, objectives = job.recipe.migration, len(islands), job.problem.objectives
        seats = min(rules["migrants"], max(len(island.swarm.score) for island in islands) + 1)
        self._islands, self._has_fronts = islands, objectives > 1
        self._boats: dict[str, Any] = {
            "points": np.zeros((count, seats, job.space.dim)),
            "scores": np.zeros((count, seats), kit.SCORE),
            "objectives": np.full((count, seats, objectives), np.inf),
            "aboard": np.zeros(count, np.int64),
        }
        self._sent, self._received = self._served = np.full((2, count), -1, np.int64)
        self._leaving: list[OwnStep] = []
        self._arriving: list[OwnStep] = []
        for k, island in enumerate(islands if seats else ()):
            swarm, shared = island.swarm, {**self._boats, "island": k}
            order = np.zeros(len(swarm.score), np.int64)
            self._leaving.append(
                OwnStep(Emigrate, swarm, job.debug, served=self._sent, order=order, **shared)
            )
            shared["senders"] = np.array(senders_to(k, count, rules["topology"]), np.int64)
            shared["at_random"] = rules["replace"] == "random" or self._has_fronts
            self._arriving.append(
                OwnStep(Immigrate, swarm, job.debug, served=self._received, **shared)
            )

    def arrays(self) -> Snapshot:
        return {**self._boats, "scores": self._boats["scores"].view(float), "served": self._served}

    def carry_out(self, round: int) -> None:
        """Once for a round, however often it is called. All send before any receives."""
        if not self._arriving or self._received[-1] >= round:
            return
        for k, step in enumerate(self._leaving):
            if self._sent[k] < round:
                step.state.round = round
                self._send_front(k, round) if self._has_fronts else step()
        for k, step in enumerate(self._arriving):
            if self._received[k] < round and self._islands[k].is_between_passes:
                step.state.round = round
                step()
            self._received[k] = round

    def _send_front(self, k: int, round: int) -> None:
        """Points spread evenly along the front, and other ones each time."""
        points, objectives, violation = front_of(self._islands[k].built)
        boats = self._boats
        count = boats["aboard"][k] = min(len(points), boats["points"].shape[1])
        offset = round * (5**0.5 - 1) / 2 % 1
        rows = ((np.arange(count) + offset) * len(points) / max(count, 1)).astype(int)
        boats["points"][k, :count], boats["objectives"][k, :count] = points[rows], objectives[rows]
        boats["scores"]["value"][k, :count] = objectives[rows, 0]
        boats["scores"]["violation"][k, :count] = violation
        self._sent[k] = round
