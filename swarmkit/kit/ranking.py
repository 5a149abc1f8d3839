"""The one comparison, and what is built on it."""

import numpy as np

from swarmkit.kit.arrays import Integers, Score, Scores
from swarmkit.kit.marks import jit
from swarmkit.kit.swarm import Swarm

_RUN = 8


@jit
def excess(swarm: Swarm, score: Score) -> float:
    """The violation that counts now: 0 within the tolerance that equalities start with."""
    violation: float = score.violation
    return violation if violation > swarm._slack else 0.0


@jit
def better(swarm: Swarm, a: Score, b: Score) -> bool:
    """Whether score `a` is strictly better than `b`: by violation first, then by value."""
    first, second = excess(swarm, a), excess(swarm, b)
    return bool((first < second) | ((first == second) & (a.value < b.value)))


@jit
def set_worst(score: Score) -> None:
    """Make a score one that beats nothing."""
    score.value = np.inf
    score.violation = np.inf


@jit
def best_of(swarm: Swarm, scores: Scores, among: Integers) -> int:
    """The row in `among` with the best score, the earliest of equals; -1 if there are none."""
    if len(among) == 0:
        return -1
    winner: int = among[0]
    violation, value = excess(swarm, scores[winner]), scores[winner].value
    for i in among:
        rival = excess(swarm, scores[i])
        if rival < violation or (rival == violation and scores[i].value < value):
            winner, violation, value = i, rival, scores[i].value
    return winner


@jit
def worst_of(swarm: Swarm, scores: Scores, among: Integers) -> int:
    """The row in `among` with the worst score, the last of equals; -1 if there are none."""
    loser = -1
    for i in among:
        if loser < 0 or not better(swarm, scores[i], scores[loser]):
            loser = i
    return loser


@jit(inline=False)
def rank(swarm: Swarm, scores: Scores, among: Integers, order: Integers) -> None:
    """Write the rows of `among` to the start of `order`, best first; equals keep their order."""
    count = len(among)
    if count > len(swarm._merging) or count > len(order):
        raise IndexError("kit.rank was given more rows than the swarm or `order` holds")
    for k in range(count):
        row, place = among[k], k
        while place % _RUN and better(swarm, scores[row], scores[order[place - 1]]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = row
    held, width = swarm._merging, _RUN
    while width < count:
        for k in range(count):
            held[k] = order[k]
        for start in range(0, count - width, 2 * width):
            left, middle, end = start, start + width, min(start + 2 * width, count)
            right = middle
            while left < middle and right < end:
                overtakes = better(swarm, scores[held[right]], scores[held[left]])
                order[left + right - middle] = held[right] if overtakes else held[left]
                right += overtakes
                left += not overtakes
            for k in range(left, middle):
                order[k + end - middle] = held[k]
        width *= 2
