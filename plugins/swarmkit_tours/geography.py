"""What steps work out from the problem's distances before a run."""

from typing import Any

import numpy as np

from swarmkit import kit

ZERO_AS = 0.1
"""A distance of 0 counts as this share of the least one above 0."""


def distance_matrix() -> Any:
    return kit.needs("dim", "dim", hint="a tour problem")


def _width(self: Any, sizes: kit.Sizes) -> int:
    return int(min(self.candidates or sizes.dim, sizes.dim - 1))


def per_candidate(dtype: type = float) -> Any:
    return kit.scratch("dim", _width, dtype=dtype)


def candidate_count(default: int) -> Any:
    return kit.param(default, low=0, tune=(3, 40), help="nearest cities considered; 0 for all")


def list_nearest(distance: kit.Reals, nearest: kit.Integers) -> None:
    """Fill each city's row with the others, nearest first; of equals, the lowest number."""
    count, width = nearest.shape
    for city in range(count if width else 0):
        row = distance[city, :count]
        close = np.flatnonzero(~(row > np.partition(row, width)[width]))
        close = close[close != city]
        nearest[city] = close[np.argsort(row[close], kind="stable")[:width]]


def is_symmetric(distance: kit.Reals) -> bool:
    return bool(np.array_equal(distance, distance.T))


def least_distance(distance: kit.Reals) -> float:
    """What stands in for distances of 0, so that they can be divided by."""
    least = float(distance.min(where=distance > 0, initial=np.inf))
    return max(ZERO_AS * least, np.finfo(float).tiny) if least < np.inf else 1.0


def greedy_length(distance: kit.Reals) -> float:
    """The length of the tour that starts at city 0 and always goes to the nearest one left."""
    left, here, total = np.arange(1, len(distance)), 0, 0.0
    while len(left):
        k = int(np.argmin(distance[here, left]))
        total, here, left = total + distance[here, left[k]], left[k], np.delete(left, k)
    return float(total + distance[here, 0])
