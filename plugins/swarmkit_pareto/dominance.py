"""Pareto dominance, with feasibility first."""

from swarmkit import kit


@kit.jit
def dominance(
    swarm: kit.Swarm, a: kit.Reals, a_score: kit.Score, b: kit.Reals, b_score: kit.Score
) -> tuple[bool, bool]:
    """Whether objectives `a` beat `b` in some respect, and whether `b` beat `a` in some.

    One dominates if it alone does. The less violating point dominates whatever its objectives.
    """
    first, second = kit.excess(swarm, a_score), kit.excess(swarm, b_score)
    if first != second:
        return first < second, second < first
    a_wins = b_wins = False
    for m in range(len(a)):
        a_wins |= a[m] < b[m]
        b_wins |= b[m] < a[m]
    return a_wins, b_wins


@kit.operator("remember.pareto", spaces=kit.ANY_SPACE, reads=["score"], writes=["memory"])
class RememberPareto:
    """Let a position replace its memory if it dominates it, and sometimes if neither dominates."""

    chance: float = kit.param(1.0, low=0, high=1, help="of replacing when neither dominates")

    def step(self, swarm: kit.Swarm) -> None:
        for i in kit.rows(swarm):
            new, old = dominance(
                swarm,
                swarm.objectives[i],
                swarm.score[i],
                swarm.memory_objectives[i],
                swarm.memory_score[i],
            )
            if new if new != old else kit.uniform(swarm) < self.chance:
                kit.remember(swarm, i, i)
