"""How crowded each member of a front is."""

import math

from swarmkit import kit


@kit.jit(inline=False)
def crowding(objectives: kit.Reals, count: int, order: kit.Integers, distance: kit.Reals) -> None:
    """Each member's crowding distance; the ends of every objective get infinity.

    A front is kept by rising first objective, so with two objectives both sorts are linear.
    """
    for k in range(count):
        distance[k] = 0.0
    for m in range(objectives.shape[1] if count else 0):
        for k in range(count):
            member, place = count - 1 - k if m else k, k
            while place > 0 and objectives[member, m] < objectives[order[place - 1], m]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = member
        spread = objectives[order[count - 1], m] / 2 - objectives[order[0], m] / 2
        if spread > 0:
            distance[order[0]] = distance[order[count - 1]] = math.inf
        for k in range(1, count - 1 if 0 < spread < math.inf else 0):
            gap = objectives[order[k + 1], m] / 2 - objectives[order[k - 1], m] / 2
            distance[order[k]] += gap / spread


@kit.jit(inline=False)
def cell_counts(
    objectives: kit.Reals, count: int, divisions: int, cells: kit.Integers, counts: kit.Integers
) -> None:
    """How many members share each member's cell of a grid over the front's range."""
    for m in range(objectives.shape[1]):
        least, greatest = math.inf, -math.inf
        for k in range(count):
            least, greatest = min(least, objectives[k, m] / 2), max(greatest, objectives[k, m] / 2)
        for k in range(count):
            share = (objectives[k, m] / 2 - least) / (greatest - least)
            cells[k, m] = min(int(share * divisions), divisions - 1) if share > 0 else 0
    for k in range(count):
        counts[k] = 1
        for other in range(k - 1, -1, -1):
            if cells[other, 0] != cells[k, 0]:  # the front is sorted by its first objective
                break
            same = True
            for m in range(1, objectives.shape[1]):
                same &= cells[other, m] == cells[k, m]
            counts[k] += same
            counts[other] += same
