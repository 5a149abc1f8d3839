"""A quasi-Newton descent from the best memory, with slopes from finite differences.

Its blocks put trial points in the positions, as many at a time as there are active rows; their
steps should be `evaluate`. Slopes and directions are in units in which each range is 0..1.
"""

import math
from typing import Any

from swarmkit import kit
from swarmkit_cma.restarts import Settling, is_negligible, level

REAL = ("real",)
RATIO = 2.5
"""Between one step length that is tried and the next."""
LENGTHS = 4
MOST_ROUNDS = 8
FIRST_STEP = 0.05
WIDENING = 1000.0


@kit.jit
def best_row(swarm: kit.Swarm) -> int:
    return kit.best_of(swarm, swarm.memory_score, kit.rows(swarm))


@kit.jit
def copy_memory(swarm: kit.Swarm, source: int, i: int) -> None:
    for j in kit.columns(swarm):
        swarm.position[i, j] = swarm.memory[source, j]


@kit.jit
def inside(swarm: kit.Swarm, j: int, x: float) -> float:
    held: float = min(max(x, swarm.low[j]), swarm.high[j])
    return held


class Descent:
    reached: kit.Reals = kit.provides("dim", fill=math.nan, name="polish_point")
    """Where the last line search ended. A best memory that is elsewhere begins a new descent."""
    failures: int = kit.provides(dtype=int, name="polish_failures")
    searches: int = kit.provides(dtype=int, name="polish_searches")


@kit.jit
def _neighbour(self: Any, swarm: kit.Swarm, j: int, side: int) -> float:
    """Coordinate `j` of its probe. On a bound, a one-sided probe goes inwards."""
    x = swarm.memory[self.origin, j]
    offset = max(self.reach * swarm.span[j], 1e-15 * abs(x))
    backwards = side == 1 or (self.sides == 1 and x + offset > swarm.high[j])
    return inside(swarm, j, x - offset if backwards else x + offset)


@kit.block("polish.gradient", spaces=REAL, reads=["memory"], writes=["position"], narrows=["rows"])
class Gradient(Descent):
    """Measure the slope at the best memory, with one probe for each variable.

    After a failed line search it probes on both sides, and after each further one 1000 times as
    far, to see past rounding and noise. Where the memory is infeasible, the slope is that of the
    violation. Its steps should be `evaluate`.
    """

    offset: float = kit.param(
        1e-8,
        above=0,
        high=0.5,
        tune=(1e-9, 1e-4),
        help="a probe's distance, as a share of the range",
    )
    gradient: kit.Reals = kit.provides("dim", name="polish_gradient")
    origin: int = kit.state(dtype=int)
    reach: float = kit.state()
    sides: int = kit.state(dtype=int, fill=1)

    def step(self, swarm: kit.Swarm) -> bool:
        rows, columns = kit.rows(swarm), kit.columns(swarm)
        if len(rows) == 0:
            return False
        if swarm.turn == 0:
            self.origin = best_row(swarm)
            for j in columns:
                self.gradient[j] = 0.0
                if swarm.memory[self.origin, j] != self.reached[j]:
                    self.failures = self.searches = 0
            self.sides = 2 if self.failures else 1
            widening = WIDENING ** min(max(self.failures - 1, 0), 20)
            self.reach = min(self.offset * widening, max(self.offset, 0.1))
        centre, probes = swarm.memory_score[self.origin], self.sides * len(columns)
        done = swarm.turn * len(rows)
        for probe in range(max(done - len(rows), 0), min(done, probes)):
            j, score = columns.start + probe // self.sides, swarm.score[rows[probe % len(rows)]]
            found = score.violation if kit.excess(swarm, centre) > 0 else score.value
            run = _neighbour(self, swarm, j, probe % self.sides) - swarm.memory[self.origin, j]
            slope = (found - level(swarm, centre)) / (run / swarm.span[j])
            self.gradient[j] += slope / self.sides if math.isfinite(slope) else 0.0
        count = min(len(rows), probes - done)
        if count <= 0:
            return False
        for k in range(count):
            j = columns.start + (done + k) // self.sides
            copy_memory(swarm, self.origin, rows[k])
            swarm.position[rows[k], j] = _neighbour(self, swarm, j, (done + k) % self.sides)
        kit.focus_rows(swarm, rows[:count], False)
        return True


@kit.jit(fastmath=True)
def _dot(swarm: kit.Swarm, first: kit.Reals, second: kit.Reals) -> float:
    total = 0.0
    for j in kit.columns(swarm):
        total += first[j] * second[j]
    return total


@kit.jit
def _apply_curvature(self: Any, swarm: kit.Swarm) -> None:
    """The two-loop recursion: multiply the direction by the inverse Hessian of the pairs."""
    slots, direction = len(self.moves), self.direction
    oldest = max(self.pairs - slots, 0)
    for pair in range(self.pairs - 1, oldest - 1, -1):
        k = pair % slots
        self.shares[k] = _dot(swarm, self.moves[k], direction) / self.curvatures[k]
        for j in kit.columns(swarm):
            direction[j] -= self.shares[k] * self.turns[k, j]
    k = (self.pairs - 1) % slots
    scale = self.curvatures[k] / _dot(swarm, self.turns[k], self.turns[k])
    for j in kit.columns(swarm):
        direction[j] *= scale
    for pair in range(oldest, self.pairs):
        k = pair % slots
        share = self.shares[k] - _dot(swarm, self.turns[k], direction) / self.curvatures[k]
        for j in kit.columns(swarm):
            direction[j] += share * self.moves[k, j]


@kit.jit
def _is_blocked(self: Any, swarm: kit.Swarm, j: int) -> bool:
    """Whether the way down leaves the box."""
    x, slope = self.point[j], self.gradient[j]
    return bool((x <= swarm.low[j] and slope > 0) or (x >= swarm.high[j] and slope < 0))


@kit.operator("polish.direction", source="Nocedal 1980", reads=["memory"])
class Direction(Descent):
    """Turn the slope into a step, by the curvature that earlier slopes have shown (L-BFGS).

    Variables that press against a bound stay there. With no curvature known, the step is straight
    downhill, and at most a twentieth of any range.
    """

    depth: int = kit.param(50, low=1, high=10**4, tune=(3, 100), help="earlier steps that it uses")
    gradient: kit.Reals = kit.needs("dim", name="polish_gradient", hint="`polish.gradient`")
    direction: kit.Reals = kit.provides("dim", name="polish_direction")
    point: kit.Reals = kit.state("dim")
    slope: kit.Reals = kit.state("dim")
    moves: kit.Reals = kit.state("depth", "dim")
    turns: kit.Reals = kit.state("depth", "dim")
    curvatures: kit.Reals = kit.state("depth")
    pairs: int = kit.state(dtype=int)
    shares: kit.Reals = kit.scratch("depth")
    move: kit.Reals = kit.scratch("dim")
    turn: kit.Reals = kit.scratch("dim")

    def step(self, swarm: kit.Swarm) -> None:
        origin, steepest = best_row(swarm), 0.0
        if origin < 0:
            return
        for j in kit.columns(swarm):
            x = swarm.memory[origin, j]
            self.move[j] = (x - self.point[j]) / swarm.span[j] if swarm.span[j] else 0.0
            self.point[j] = x
            blocked = _is_blocked(self, swarm, j)
            self.turn[j] = 0.0 if blocked else self.gradient[j] - self.slope[j]
            self.slope[j] = self.gradient[j]
            self.direction[j] = 0.0 if blocked else -self.gradient[j]
            steepest = max(steepest, abs(self.direction[j]))
        curvature = _dot(swarm, self.move, self.turn)
        if self.searches == 0 or (curvature == 0 and self.failures > 1):
            self.pairs = 0
        elif 0 < curvature < math.inf:
            k = self.pairs % len(self.moves)
            self.pairs, self.curvatures[k] = self.pairs + 1, curvature
            for j in kit.columns(swarm):
                self.moves[k, j], self.turns[k, j] = self.move[j], self.turn[j]
        if self.pairs:
            _apply_curvature(self, swarm)
        for j in kit.columns(swarm):
            along = self.direction[j] if self.pairs else FIRST_STEP * (self.direction[j] / steepest)
            free = math.isfinite(along) and not _is_blocked(self, swarm, j)
            self.direction[j] = along if free else 0.0


@kit.block("polish.line", spaces=REAL, reads=["memory"], writes=["position"], narrows=["rows"])
class Line(Descent):
    """Try steps of several lengths along the direction, and move the best memory to the best.

    It tries 2.5, 1, 0.4 and 0.16 times the step, then four longer ones at a time while the longest
    wins, or four shorter ones while none gains. Its steps should be `evaluate`.
    """

    direction: kit.Reals = kit.needs("dim", name="polish_direction", hint="`polish.direction`")
    start: kit.Reals = kit.state("dim")
    origin: int = kit.state(dtype=int)
    tried: int = kit.state(dtype=int)
    waiting: int = kit.state(dtype=int)
    winner: int = kit.state(dtype=int)
    outward: bool = kit.state(dtype=bool)

    def step(self, swarm: kit.Swarm) -> bool:
        rows = kit.rows(swarm)
        if len(rows) == 0:
            return False
        if swarm.turn == 0:
            self.origin, self.tried, self.waiting, self.winner = best_row(swarm), 0, 0, -1
            for j in kit.columns(swarm):
                self.start[j] = swarm.memory[self.origin, j]
        for k in range(min(self.waiting, len(rows))):
            if kit.better(swarm, swarm.score[rows[k]], swarm.memory_score[self.origin]):
                kit.remember(swarm, self.origin, rows[k])
                self.winner = self.tried + k
        self.tried += self.waiting
        if self.tried <= LENGTHS:
            self.outward = self.winner == 0
        if _is_over(self, swarm):
            self.searches += 1
            self.failures += self.winner < 0
            for j in kit.columns(swarm):
                self.reached[j] = swarm.memory[self.origin, j]
            return False
        self.waiting = min(len(rows), LENGTHS - self.tried % LENGTHS)
        for k in range(self.waiting):
            trial = self.tried + k
            length = RATIO ** (trial - 2.0 if self.outward and trial >= LENGTHS else 1.0 - trial)
            for j in kit.columns(swarm):
                x = self.start[j] + length * self.direction[j] * swarm.span[j]
                swarm.position[rows[k], j] = inside(swarm, j, x)
        kit.focus_rows(swarm, rows[: self.waiting], False)
        return True


@kit.jit
def _is_over(self: Any, swarm: kit.Swarm) -> bool:
    if self.tried == 0:
        return _dot(swarm, self.direction, self.direction) == 0
    if self.tried % LENGTHS:
        return False
    longest = self.tried - 1 if self.tried > LENGTHS else 0
    goes_on = self.winner == longest if self.outward else self.winner < 0
    return bool(not goes_on or self.tried >= MOST_ROUNDS * LENGTHS)


@kit.condition("polish.finished", reads=["memory"])
class Finished(Settling):
    """Hold when the best memory has hardly improved in `patience` tests in a row.

    It then starts counting afresh, for the next descent.
    """

    patience: int = kit.param(3, low=1, tune=(1, 10), help="tests in a row with next to no gain")
    seen: kit.Score = kit.state(dtype=kit.SCORE)
    waited: int = kit.state(dtype=int)

    def step(self, swarm: kit.Swarm) -> bool:
        origin = best_row(swarm)
        if origin < 0:
            return False
        now = swarm.memory_score[origin]
        change = abs(level(swarm, self.seen) - level(swarm, now))
        idle = math.isnan(change) or is_negligible(self, swarm, change, now)
        self.waited = self.waited + 1 if idle else 0
        self.seen.value, self.seen.violation = now.value, now.violation
        if self.waited < self.patience:
            return False
        self.waited = 0
        return True
