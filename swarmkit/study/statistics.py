"""Rank tests. They take numbers in which lower is better, with no NaN."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from swarmkit.kit.arrays import Reals

Table = NDArray[Any]


def holm(p: Reals) -> Reals:
    """Holm's step-down adjustment of all the p-values in an array."""
    order = np.argsort(p, axis=None)
    adjusted = np.empty(p.size)
    adjusted[order] = np.maximum.accumulate(p.ravel()[order] * np.arange(p.size, 0, -1))
    return np.minimum(adjusted, 1.0).reshape(p.shape)


def kruskal_wallis(samples: Table) -> dict[str, float]:
    """For a row of runs for each recipe."""
    if (samples == samples.flat[0]).all():
        return {"statistic": 0.0, "p": 1.0}
    statistic, p = stats.kruskal(*samples)
    return {"statistic": float(statistic), "p": float(p)}


def friedman(ranks: Table) -> dict[str, Any]:
    """For a row of ranks for each problem. With two recipes, Friedman's test is the sign test."""
    test = "sign" if ranks.shape[1] == 2 else "friedman"
    if (ranks == ranks[:, :1]).all():
        statistic, p = 0.0, 1.0
    elif test == "sign":
        statistic = (ranks[:, 0] < ranks[:, 1]).sum()
        p = stats.binomtest(int(statistic), int((ranks[:, 0] != ranks[:, 1]).sum())).pvalue
    else:
        statistic, p = stats.friedmanchisquare(*ranks.T)
    return {"test": test, "statistic": float(statistic), "p": float(p)}


def mann_whitney(first: Table, second: Table) -> tuple[Reals, Reals]:
    """Row by row: the two-sided p, and the chance that a run of `first` beats one of `second`.

    That chance is Vargha and Delaney's A; a tie counts as half.
    """
    steps = np.diff(np.sort(np.hstack([first, second])))
    tied, constant = (steps == 0).any(axis=1), (steps == 0).all(axis=1)
    p, effect = np.ones(len(first)), np.full(len(first), 0.5)
    for rows in (tied & ~constant, ~tied):  # SciPy picks one method for all the rows of a call
        if rows.any():
            losses, p[rows] = stats.mannwhitneyu(first[rows], second[rows], axis=1)
            effect[rows] = 1 - losses / (first.shape[1] * second.shape[1])
    return p, effect


@functools.lru_cache(maxsize=64)
def runs_needed(tests: int, alpha: float) -> int:
    """The fewest runs with which the clearest difference would survive Holm's correction."""
    for runs in itertools.count(2):
        if tests * stats.mannwhitneyu(np.arange(runs), runs + np.arange(runs)).pvalue <= alpha:
            break
    return runs


class Pairwise(NamedTuple):
    """Arrays with a row for each pair of recipes."""

    pairs: list[tuple[int, int]]
    p: Reals
    effect: Reals


def pairwise(places: Table) -> tuple[Pairwise, Pairwise]:
    """Tests of every pair on each problem, and on all together, for recipes x problems x seeds.

    Runs with one seed start alike, so problems are not independent of each other. Seeds are. The
    overall test therefore has one score for each seed: its mean rank over the problems.
    """
    pairs = list(itertools.combinations(range(len(places)), 2))
    each = [mann_whitney(places[a], places[b]) for a, b in pairs]
    by_problem = Pairwise(pairs, *map(np.array, zip(*each, strict=True)))
    scores = np.array(
        [stats.rankdata(np.hstack([places[a], places[b]]), axis=1).sum(axis=0) for a, b in pairs]
    )
    return by_problem, Pairwise(pairs, *mann_whitney(*np.hsplit(scores, 2)))
