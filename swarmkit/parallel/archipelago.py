"""Islands as one search. An iteration is a round of every island."""

import time

import numpy as np

from swarmkit.engine import codes
from swarmkit.engine.job import Job
from swarmkit.engine.result import Frame, Result, Stop
from swarmkit.engine.search import Snapshot
from swarmkit.parallel.crossings import Crossing
from swarmkit.parallel.island import Island, Leg, Rhythm, check_fit, copy_in, shares
from swarmkit.parallel.logbook import Logbook
from swarmkit.parallel.merging import best_island, merged_frame, merged_result
from swarmkit.parallel.migration import Migration
from swarmkit.problems.evaluation import Batch

_TARGET_LOOKS = 50  # the target is looked at this often, or up to twice that, as rounds double


class Archipelago:
    """A `Search`. Without a crossing it hands out the points of all islands, in one batch.

    Islands meet only at rounds that follow from the job, so the run is the same however they
    are taken there. When one has used its share of the budget, the others use up theirs.
    """

    def __init__(self, job: Job, crossing: Crossing | None, evaluates_here: bool = False) -> None:
        self.job, self._crossing, self._rhythm = job, crossing, Rhythm.of(job)
        self._book = book = Logbook(job, self._rhythm.logged)
        self.islands = [
            Island(job, k, not evaluates_here, book.logs[k], book.rounds[k : k + 1])
            for k in range(len(job.recipe.islands))
        ]
        self._migration = Migration(job, self.islands)
        self._first_asking = np.zeros(1, np.int64)
        """Islands before this one have had their answers from the batch that is out."""
        self._used_up = np.zeros(1, np.int64)
        """The budget of which some island has used its whole share, if any."""
        self._asking: list[Island] = []

    @property
    def nfev(self) -> int:
        return sum(island.nfev for island in self.islands)

    @property
    def nit(self) -> int:
        return max(self._book.round, 0)

    def advance(self, seconds: float, time_used: float = 0, stepwise: bool = False) -> int:
        book, deadline = self._book, time.monotonic() + seconds
        while True:
            is_ending = self._used_up[0] == self.job.limits.max_evals
            if (book.round + 1) % self._rhythm.period == 0:
                self._migration.carry_out(book.round)
            if not is_ending and (code := self._rule_met()):
                return code
            stride = self._rhythm.logged if is_ending else self._stride(stepwise)
            leg, before = Leg(book.round + stride, not is_ending, time_used), book.round
            if self._crossing:
                outcomes = self._crossing(self.islands, leg, seconds)
            else:
                outcomes = self._gather(leg, seconds)
            if codes.PAUSED in outcomes:
                if not is_ending:
                    book.read_to(min(*book.rounds.tolist(), leg.goal - 1))
                return codes.PAUSED
            if codes.ASKING in outcomes:
                return codes.ASKING
            if is_ending or not self._arrive(leg, outcomes):
                return self._ending(codes.IDLE)
            if stepwise and book.round > max(before, 0):
                return codes.ITERATED
            if time.monotonic() > deadline:
                return codes.PAUSED

    def _arrive(self, leg: Leg, outcomes: list[int]) -> bool:
        """Read the rounds that are complete, and say whether any island can go on."""
        rounds = self._book.rounds.tolist()
        going = [r for r, code in zip(rounds, outcomes, strict=True) if code != codes.IDLE]
        self._book.read_to(min(min(going, default=max(rounds)), leg.goal))
        if codes.EVALS in outcomes:
            self._used_up[0] = self.job.limits.max_evals or 0
        return bool(going)

    def _rule_met(self) -> int:
        book, limits = self._book, self.job.limits
        if book.round < 0:
            return codes.GO_ON
        if book.round % _target_stride(book.round) == 0 and self._reaches_target(book.best):
            return codes.TARGET
        if limits.max_iter is not None and book.round >= limits.max_iter:
            return self._ending(codes.ITERATIONS)
        if limits.patience is not None and book.stalled >= limits.patience:
            return self._ending(codes.PATIENCE)
        return codes.GO_ON

    def _ending(self, code: int) -> int:
        """`code`, unless a rule that comes before it holds too."""
        value, violation = best_island(self.islands).swarm.best_score.item()
        if self._reaches_target((violation, value)):
            return codes.TARGET
        return codes.EVALS if self.nfev >= (self.job.limits.max_evals or np.inf) else code

    def _reaches_target(self, best: tuple[float, float]) -> bool:
        target, sign = self.job.limits.target, -1 if self.job.problem.maximize else 1
        return target is not None and best[0] == 0 and best[1] <= sign * target

    def _stride(self, stepwise: bool) -> int:
        """The rounds that can be run before a migration is due or a rule might fire."""
        book, limits, period = self._book, self.job.limits, self._rhythm.period
        if stepwise or not self._crossing:
            return 1
        most = [self._rhythm.logged, period - (book.round + 1) % period]
        if limits.max_iter is not None:
            most.append(limits.max_iter - book.round)
        if limits.patience is not None:
            most.append(limits.patience - book.stalled)
        if limits.target is not None:
            most.append(_target_stride(book.round) - book.round % _target_stride(book.round))
        return min(most)

    def _gather(self, leg: Leg, seconds: float) -> list[int]:
        """Run each island until it asks. The rest of a batch comes before any new points."""
        first, each = self._first_asking[0], seconds / len(self.islands)
        outcomes = [island.sail(leg, each) for island in self.islands[first:]]
        asking = zip(self.islands[first:], outcomes, strict=True)
        self._asking = [island for island, code in asking if code == codes.ASKING]
        if first and not self._asking and codes.PAUSED not in outcomes:  # the limits have changed
            self._first_asking[0] = 0
            return self._gather(leg, seconds)
        return outcomes

    def pending(self) -> Batch:
        points = np.concatenate([island.pending().points for island in self._asking])
        return Batch.of(points, self.job.problem.objectives)

    def accept(self, batch: Batch) -> None:
        start = 0
        for island in self._asking:
            own = island.pending()
            own.done = min(len(own.points), batch.done - start)
            own.answers[: own.done] = batch.answers[start : start + own.done]
            own.counted[: own.done] = batch.counted[start : start + own.done]
            island.accept(own)
            start += own.done
            if own.done < len(own.points):
                self._first_asking[0] = island.index
                return
        self._first_asking[0] = 0

    def result(self, stop: Stop) -> Result:
        return merged_result(self.job, self.islands, self._book.history, self.nit, stop)

    def frame(self) -> Frame:
        return merged_frame(self.islands, self.nit)

    def _own_arrays(self) -> Snapshot:
        return {
            **{f"islands.{key}": array for key, array in self._book.arrays().items()},
            **{f"migration.{key}": array for key, array in self._migration.arrays().items()},
            "islands.first_asking": self._first_asking,
            "islands.used_up": self._used_up,
        }

    def snapshot(self) -> Snapshot:
        arrays = dict(self._own_arrays())
        for island in self.islands:
            arrays.update({f"island.{island.index}.{k}": a for k, a in island.snapshot().items()})
        return arrays

    def restore(self, snapshot: Snapshot) -> None:
        check_fit(self.snapshot(), snapshot)
        copy_in(self.snapshot(), snapshot)
        used = [island.nfev for island in self.islands]
        for island, share in zip(
            self.islands, shares(self.job.limits.max_evals, used), strict=True
        ):
            island.swarm.max_evals = share


def _target_stride(round: int) -> int:
    """Looking at every round would keep islands from running apart. This wastes at most 2%."""
    return 1 << max((round // _TARGET_LOOKS).bit_length() - 1, 0)
