"""One island: a swarm that runs in rounds, and logs each.

Islands keep pace by evaluations. Round 0 is the set-up, and round r ends with the first pass of
the loop after which the island has made (r + 1) x pace evaluations. So where a round ends does
not depend on how many rounds are run at a time, or on any other island.
"""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from swarmkit import kit
from swarmkit.engine import codes
from swarmkit.engine.clock import slice_is_over
from swarmkit.engine.executor import execute
from swarmkit.engine.job import Job, Limits
from swarmkit.engine.machine import Machine
from swarmkit.engine.search import Snapshot
from swarmkit.errors import InputError
from swarmkit.parallel.steps import OwnStep
from swarmkit.values import LARGEST_COUNT

_MOST_ROUNDS_LOGGED = 2**14


class Rhythm(NamedTuple):
    pace: int
    """Evaluations for each island in a round: the largest population."""
    period: int
    """Rounds from one migration to the next."""

    @classmethod
    def of(cls, job: Job) -> "Rhythm":
        recipes = [step.recipe for step in job.recipe.islands if step.recipe]
        pace = max(int(recipe.population.base) for recipe in recipes)
        return cls(pace, -(-job.recipe.migration["interval"] // pace))

    @property
    def logged(self) -> int:
        """The most rounds that islands can run before their logs must be read."""
        return min(self.period, _MOST_ROUNDS_LOGGED)


class Leg(NamedTuple):
    """What islands are to do next."""

    goal: int
    """The last round to log."""
    halts: bool
    """Whether to stop there, or to go on to the end of the budget."""
    time_used: float


def shares(budget: int | None, used: Sequence[int]) -> list[int]:
    """Equal parts of the budget, the first ones larger; none below what has been used."""
    if budget is None:
        return [LARGEST_COUNT] * len(used)
    parts, sharing = list(used), list(range(len(used)))
    while sharing:
        each, extra = divmod(budget, len(sharing))
        fair = {k: each + (place < extra) for place, k in enumerate(sharing)}
        if not (over := [k for k in sharing if used[k] > fair[k]]):
            return [fair.get(k, part) for k, part in enumerate(parts)]
        budget -= sum(used[k] for k in over)
        sharing = [k for k in sharing if k not in over]
    return parts


@kit.jit
def _write(self: "Voyage", swarm: kit.Swarm, row: int) -> None:
    self.log[row, 0] = swarm.evaluations
    self.log[row, 1], self.log[row, 2] = swarm.best_score.value, swarm.best_score.violation


@kit.operator("voyage", spaces=kit.ANY_SPACE)
class Voyage:
    """Run the swarm's program until round `goal` is over, or the executor has another reason."""

    log: kit.Reals = kit.needs(None, 3)
    """A ring of evaluations, best value and violation by round; the last row is the present."""
    round: kit.Integers = kit.needs(1, dtype=int)
    pace: int = kit.state(dtype=int)
    goal: int = kit.state(dtype=int)
    halts: bool = kit.state(dtype=bool)
    last_round: int = kit.state(dtype=int)
    """Of a run that `max_iter` limits, for schedules; otherwise 0."""
    outcome: int = kit.state(dtype=int)

    def step(self, swarm: kit.Swarm) -> None:
        ring, code = len(self.log) - 1, codes.GO_ON
        while True:
            if swarm._program[swarm._counter, 0] == codes.BEGIN_ITERATION:
                while self.round[0] < self.goal and (
                    self.round[0] < 0 or swarm.evaluations >= (self.round[0] + 2) * self.pace
                ):
                    self.round[0] += 1
                    _write(self, swarm, self.round[0] % ring)
            if self.halts and self.round[0] >= self.goal:  # a resumed island may be past it
                code = codes.ITERATED
                break
            if code == codes.ITERATED and slice_is_over(swarm):
                code = codes.PAUSED
            if code != codes.GO_ON and code != codes.ITERATED and code != codes.ITERATIONS:
                break
            swarm._max_iter = 0 if self.round[0] < 0 else LARGEST_COUNT  # halts after the set-up
            if self.last_round:
                swarm._time_used = max(self.round[0], 0) / self.last_round
            code = execute(swarm)
        _write(self, swarm, ring)
        self.outcome = code


class Island(Machine):
    """`sail` takes the place of `advance`. The archipelago owns all limits but the budget."""

    def __init__(
        self, whole: Job, index: int, hands_out: bool, log: kit.Reals, round: kit.Integers
    ) -> None:
        parts = shares(whole.limits.max_evals, [0] * len(whole.recipe.islands))
        limits = Limits(whole.limits.max_evals and max(parts[index], 1))
        key = np.random.SeedSequence(whole.seed, spawn_key=(index,)).generate_state(4)
        recipe, seed = whole.recipe.islands[index].recipe, int.from_bytes(key.astype(">u4").data)
        assert recipe
        super().__init__(attrs.evolve(whole, recipe=recipe, limits=limits, seed=seed), hands_out)
        swarm, self.index, self.log, self.round = self.swarm, index, log, round
        swarm.max_evals = parts[index]
        swarm.bind("_history", np.empty((0, 4)))
        first = sum(parts[:index])  # an island takes the starts that those before it cannot afford
        swarm.bind("starts", swarm.starts[first : first + parts[index]])
        max_iter = whole.limits.max_iter
        last_round = 0 if max_iter is None else max(max_iter - 1, 1)
        fields = {"pace": Rhythm.of(whole).pace, "last_round": last_round}
        self._voyage = OwnStep(Voyage, swarm, whole.debug, log=log, round=round, **fields)
        self._arriving: Snapshot | None = None

    def sail(self, leg: Leg, seconds: float) -> int:
        """ITERATED at the goal; otherwise PAUSED, ASKING, EVALS or IDLE."""
        swarm, state = self.swarm, self._voyage.state
        if swarm.max_evals == 0:
            return codes.EVALS
        state.goal, state.halts, swarm._time_used = leg
        swarm._slice, swarm._slice_start, swarm._every_iteration = seconds, 0, True
        while True:
            try:
                self._voyage()
                return int(state.outcome)
            except Exception as error:
                self._failed(error)

    @property
    def is_between_passes(self) -> bool:
        return self.built.plan.instructions[int(self.swarm._counter)].code == codes.BEGIN_ITERATION

    def settle(self) -> None:
        self._settle()

    def _settle(self) -> None:
        if self._arriving:  # Ctrl-C came while it was being copied in
            self.restore(self._arriving)
        super()._settle()

    def snapshot(self) -> Snapshot:
        return {**super().snapshot(), "log": self.log, "round": self.round}

    def restore(self, snapshot: Snapshot) -> None:
        own = {"log": self.log, "round": self.round}
        check_fit(own, snapshot)
        self._arriving = snapshot
        try:
            super().restore(snapshot)
        except InputError:
            self._arriving = None
            raise
        copy_in(own, snapshot)
        self._arriving = None


def check_fit(live: Snapshot, saved: Snapshot) -> None:
    for key, array in live.items():
        if key not in saved or (saved[key].shape, saved[key].dtype) != (array.shape, array.dtype):
            raise InputError(f"its state does not fit this run ({key} is missing or differs)")


def copy_in(live: Snapshot, saved: Snapshot) -> None:
    for key, array in live.items():
        array[...] = saved[key]
