"""The artificial bee colony. A food source is a memory, and a bee's trial is a position."""

from swarmkit import kit
from swarmkit_evolution.roulette import accumulate, costs, spin
from swarmkit_evolution.selection import copy_memory

SOURCE = "Karaboga 2005; Karaboga and Basturk 2007"


@kit.operator("move.bee", source=SOURCE, reads=["memory"], writes=["position"], min_population=2)
class Bee:
    """Go to the memory, and move one coordinate by a share of its distance to another memory.

    x_j = p_j + U(-1, 1) (p_j - q_j), kept in the box, for a random j and a random other peer q.
    """

    def step(self, swarm: kit.Swarm) -> None:
        peers, columns = kit.peers(swarm), kit.columns(swarm)
        for i in kit.rows(swarm):
            copy_memory(swarm, i, i)
        for i in kit.rows(swarm):
            for_column, for_partner = kit.uniform_pair(swarm)
            j = columns.start + int(for_column * len(columns))
            partner = peers[int(for_partner * (len(peers) - 1))]
            partner = peers[len(peers) - 1] if partner == i else partner
            x = swarm.memory[i, j]
            x += (2 * kit.uniform(swarm) - 1) * (x - swarm.memory[partner, j])
            swarm.position[i, j] = min(max(x, swarm.low[j]), swarm.high[j])


@kit.operator("failures.count", spaces=kit.ANY_SPACE, source=SOURCE, reads=["score", "memory"])
class CountFailures:
    """Count how many positions in a row have not beaten each memory. Put it before `remember`."""

    failures: kit.Integers = kit.provides("rows", dtype=int)

    def step(self, swarm: kit.Swarm) -> None:
        for i in kit.rows(swarm):
            failed = not kit.better(swarm, swarm.score[i], swarm.memory_score[i])
            self.failures[i] = (self.failures[i] + 1) * failed


@kit.jit
def _fitness(swarm: kit.Swarm, rows: kit.Integers, out: kit.Reals) -> None:
    """Each memory's fitness, as a share of the largest so that the total is finite."""
    costs(swarm, rows, out)
    largest = 0.0
    for k in range(len(rows)):
        out[k] = 1 / (1 + out[k]) if out[k] >= 0 else 1 - out[k]
        largest = max(largest, out[k])
    for k in range(len(rows)):
        out[k] = 1.0 if out[k] == largest else out[k] / largest


@kit.block("onlookers", source=SOURCE, reads=["memory"], narrows=["rows"])
class Onlookers:
    """Share out one visit per individual by roulette, and run the steps once for each visit.

    A memory's weight is 1 / (1 + f), or 1 + |f| if f is negative. Infeasible memories get no
    visits; if none is feasible, violations stand in for values. Turn t takes all the individuals
    with more than t visits together, so a visit builds on the last one to the same memory.
    """

    wheel: kit.Reals = kit.scratch("rows")
    chosen: kit.Integers = kit.scratch("rows", dtype=int)
    visits: kit.Integers = kit.state("rows", dtype=int)

    def step(self, swarm: kit.Swarm) -> bool:
        rows, turn = kit.rows(swarm), swarm.turn
        if turn == 0:
            _fitness(swarm, rows, self.wheel)
            accumulate(self.wheel, len(rows))
            for i in rows:
                self.visits[i] = 0
            for _ in rows:
                self.visits[rows[spin(swarm, self.wheel, len(rows))]] += 1
        count = 0
        for i in rows:
            self.chosen[count] = i
            count += self.visits[i] > turn
        kit.focus_rows(swarm, self.chosen[:count], False)
        return count > 0


@kit.block("scouts", source=SOURCE, narrows=["rows"])
class Scouts:
    """Run the steps on the individual with the most failures, if it has reached `limit`.

    Its count starts again from 0.
    """

    limit: int = kit.param(
        0, low=0, tune=(10, 1000), help="failures that exhaust a memory; 0 for peers x dimensions"
    )
    failures: kit.Integers = kit.needs("rows", dtype=int, hint="`failures.count`")

    def step(self, swarm: kit.Swarm) -> bool:
        limit = self.limit or len(kit.peers(swarm)) * len(kit.columns(swarm))
        scout, most = -1, limit - 1
        for i in kit.rows(swarm):
            if self.failures[i] > most:
                scout, most = i, self.failures[i]
        if swarm.turn > 0 or scout < 0:
            return False
        self.failures[scout] = 0
        kit.focus_row(swarm, scout)
        return True
