"""The states, ordinary and hostile, in which other steps may leave a swarm."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from swarmkit.kit.arrays import Reals

ORDINARY, COLLAPSED, UNEVALUATED = "ordinary values", "a collapsed swarm", "nothing evaluated"
INFEASIBLE, HUGE, WILD = "infeasible points", "values near 1e308", "NaN and infinity"
_CONTENTS = (ORDINARY,) * 4 + (COLLAPSED, UNEVALUATED, INFEASIBLE, HUGE, WILD, WILD)
_SCOPES = ("all", "all", "some", "isolated", "one", "alone", "none")
_WILD_COORDINATES = np.array([np.nan, np.inf, -np.inf, 1e308, -1e308])


class Situation(NamedTuple):
    contents: str
    size: int
    rows: list[int]
    peers: list[int]
    columns: range

    def __str__(self) -> str:
        scope = f"rows {self.rows}, peers {self.peers}, columns {list(self.columns)}"
        return f"{self.contents}; {self.size} alive, {scope}"


def drawn_situation(rng: np.random.Generator, size: int, swarm: Any, narrowed: bool) -> Situation:
    contents = _CONTENTS[rng.integers(len(_CONTENTS))]
    scope = _SCOPES[rng.integers(len(_SCOPES))] if narrowed else "all"
    rows = peers = list(range(size))
    if scope != "all":
        count = {"one": 1, "alone": 1, "none": 0}.get(scope, int(rng.integers(size)) + 1)
        rows = rng.permutation(size)[:count].tolist()
        peers = rows if scope in ("isolated", "alone") else peers
    columns = range(swarm.dim)
    if narrowed and not swarm.ordering and rng.random() < 0.4:
        first = int(rng.integers(swarm.dim))
        columns = range(first, int(rng.integers(first, swarm.dim)) + 1)
    return Situation(contents, size, rows, peers, columns)


def impose(contents: str, swarm: Any, shared: Iterable[Reals], rng: np.random.Generator) -> None:
    """Fill the swarm's tables. `shared` are arrays like velocities, which may be spoilt too."""
    for table in (swarm.position, swarm.memory):
        table[...] = _points(swarm, rng)
    if contents == COLLAPSED:
        swarm.position[...] = swarm.memory[...] = swarm.memory[0].copy()
    for scores, objectives in (
        (swarm.score, swarm.objectives),
        (swarm.memory_score, swarm.memory_objectives),
    ):
        values, scores["violation"] = _scores(contents, objectives.shape, rng)
        scores["value"] = values[:, 0]
        if objectives.shape[1] > 1:
            objectives[...] = values
    best = np.lexsort((swarm.memory_score["value"], swarm.memory_score["violation"]))[0]
    swarm.best[:] = swarm.context[:] = swarm.memory[best]
    swarm.best_score = swarm.context_score = swarm.memory_score[best]
    for table in shared:
        table[~np.isfinite(table)] = 0  # or one wild round would spoil all that follow
    if contents == WILD:
        for table in (*shared, *(() if swarm.discrete else (swarm.position, swarm.memory))):
            spoilt = rng.random(table.shape) < 0.4
            table[spoilt] = _WILD_COORDINATES[rng.integers(5, size=spoilt.sum())]


def _points(swarm: Any, rng: np.random.Generator) -> Any:
    shares = rng.random(swarm.position.shape)
    if swarm.ordering:
        return shares.argsort(axis=1)
    if swarm.discrete:
        return np.floor(shares * (swarm.span + 1))
    return swarm.low + shares * swarm.span


def _scores(contents: str, shape: tuple[int, int], rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Values and violations, in the forms that evaluation can give."""
    values, violations = rng.uniform(-1, 1, shape), np.zeros(shape[0])
    some = rng.random(shape[0]) < 0.5
    if contents == COLLAPSED:
        values[...] = 0
    elif contents == HUGE:
        values *= 1.7e308
    elif contents == INFEASIBLE:
        violations[some] = rng.random(some.sum())
    elif contents == UNEVALUATED:
        values[...] = violations[...] = np.inf
    elif contents == WILD:
        values[rng.random(shape) < 0.1] = -np.inf
        values[some] = np.inf
        violations[some & (rng.random(shape[0]) < 0.5)] = np.inf
    return values, violations
