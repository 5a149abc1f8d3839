"""Names for the array types that kernels use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Scores = NDArray[Any]
Score = Any

SCORE = np.dtype((np.record, [("value", "f8"), ("violation", "f8")]), align=True)
"""How good a point is. Lower is better, and NaN is stored as infinity in both fields."""
