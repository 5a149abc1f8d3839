"""When a run is over, and how the next one begins."""

import math
from typing import Any

from swarmkit import kit
from swarmkit_cma.model import SOURCE, Distribution, matrix_if_any, started

RESOLUTION = 1e-15
"""The share of a range below which steps are lost in rounding."""
MOST_COORDINATES = 2**20
LEAST_GENERATIONS = 20


@kit.jit
def level(swarm: kit.Swarm, score: kit.Score) -> float:
    """The number that a search from this score has to lower: the violation, or else the value."""
    violation = kit.excess(swarm, score)
    return violation if violation > 0 else score.value


@kit.jit
def is_negligible(self: Any, swarm: kit.Swarm, change: float, score: kit.Score) -> bool:
    """Whether a change at this score is small beside its value, or beside its gap to the best."""
    now, best = level(swarm, score), swarm.best_score
    gap = now - (best.violation if kit.excess(swarm, score) > 0 else best.value)
    return bool(change <= self.tolerance * abs(now) or change <= self.behind * gap)


class Settling:
    tolerance: float = kit.param(
        1e-12,
        low=0,
        high=1,
        tune=(0, 1e-6),
        help="change that counts as none, as a share of the value",
    )
    behind: float = kit.param(
        0.0, low=0, tune=(0, 0.5), help="the same, as a share of the gap to the best value so far"
    )


@kit.jit
def _has_collapsed(self: Any, swarm: kit.Swarm) -> bool:
    widest = 0.0
    for j in range(swarm.dim):
        variance = self.covariance[j, j] if len(self.covariance) else 1.0
        deviation = self.sigma * self.scales[j] * math.sqrt(variance)
        if not 0 < deviation < math.inf:
            return True
        widest = max(widest, deviation if swarm.span[j] else 0.0)
    return widest < RESOLUTION


@kit.condition("cma.converged", source=SOURCE, reads=["score"])
class Converged(Distribution, Settling):
    """Hold when a CMA-ES run has nothing more to give. Test it once in each generation.

    That is when the steps are lost in rounding; when the better half's values have hardly differed
    over 3 + 10 dim / N generations; or when neither the best nor the median has set a record for
    `patience` + 30 dim / N generations.
    """

    patience: int = kit.param(120, low=1, tune=(20, 200), help="generations without a record")
    generation: int = started("generation", dtype=int)
    covariance: kit.Reals = matrix_if_any("covariance")
    records: kit.Scores = kit.state(2, dtype=kit.SCORE)
    last_record: int = kit.state(dtype=int)
    lowest: float = kit.state(fill=math.inf)
    highest: float = kit.state(fill=-math.inf)
    order: kit.Integers = kit.scratch("rows", dtype=int)

    def step(self, swarm: kit.Swarm) -> bool:
        rows = kit.rows(swarm)
        if len(rows) == 0:
            return False
        kit.rank(swarm, swarm.score, rows, self.order)
        best, window = swarm.score[self.order[0]], 3 + 10 * swarm.dim // len(rows)
        if (self.generation - 1) % window == 0:
            self.lowest, self.highest = math.inf, -math.inf
        for k in range(2):
            score = swarm.score[self.order[k * (len(rows) // 2)]]
            if self.generation <= 1 or kit.better(swarm, score, self.records[k]):
                self.records[k], self.last_record = score, self.generation
            if (kit.excess(swarm, score) > 0) == (kit.excess(swarm, best) > 0):
                self.lowest = min(self.lowest, level(swarm, score))
                self.highest = max(self.highest, level(swarm, score))
        if self.generation % window == 0:
            change = self.highest - self.lowest if self.highest > self.lowest else 0.0
            if is_negligible(self, swarm, change, best):
                return True
        waited = self.generation - self.last_record
        return waited >= self.patience + 30 * swarm.dim // len(rows) or _has_collapsed(self, swarm)


@kit.operator("grow", spaces=kit.ANY_SPACE, source="Auger and Hansen 2005", whole_swarm=True)
class Grow:
    """Multiply the population, for a restart. Newcomers need new positions after it.

    With `fit`, it takes the progress made since its last turn as what a run of the present size
    costs, and chooses no more individuals than can finish in what is left. It never goes past
    a twentieth of the budget, or a million coordinates in all.
    """

    factor: float = kit.param(2.0, low=1, tune=(1, 4), help="what the population is multiplied by")
    most: float = kit.param(
        512.0, low=1, tune=(1, 512), help="the largest population, as a multiple of the first"
    )
    fit: bool = kit.param(False, help="whether to keep it small enough for the rest of the run")
    first: int = kit.state(dtype=int)
    progress: float = kit.state()

    def capacity(self, sizes: kit.Sizes) -> int:
        affordable = (sizes.max_evals or math.inf) / LEAST_GENERATIONS
        return int(min(self.most * sizes.population, affordable, MOST_COORDINATES / sizes.dim))

    def step(self, swarm: kit.Swarm) -> None:
        self.first = self.first or swarm.size
        factor, now = self.factor, kit.progress(swarm)
        if self.fit and now > self.progress:
            factor = min(factor, (1 - now) / (now - self.progress))
        self.progress = now
        wanted = min(factor * swarm.size, self.most * self.first)
        before, size = swarm.size, int(min(max(wanted + 0.5, self.first), len(swarm.score)))
        kit.resize(swarm, size)
        for i in range(before, size):
            kit.forget(swarm, i)


@kit.operator(
    "recall.best", spaces=kit.ANY_SPACE, reads=["memory"], writes=["memory"], whole_swarm=True
)
class RecallBest:
    """Put the best point so far in place of the worst memory, unless some memory is as good.

    It hands what earlier phases found to a `fresh` recipe.
    """

    def step(self, swarm: kit.Swarm) -> None:
        rows, scores = kit.rows(swarm), swarm.memory_score
        several_objectives = swarm.objectives.shape[1] > 1  # the best point keeps only the first
        leader = scores[kit.best_of(swarm, scores, rows)]
        if several_objectives or not kit.better(swarm, swarm.best_score, leader):
            return
        i = kit.worst_of(swarm, scores, rows)
        scores[i].value, scores[i].violation = swarm.best_score.value, swarm.best_score.violation
        for j in range(swarm.dim):
            swarm.memory[i, j] = swarm.best[j]
