"""When a particle's trajectory settles, with bests held fixed and no clamp."""

import math
from collections.abc import Iterator, Sequence

from swarmkit import kit


@kit.jit
def constriction(phi: float, kappa: float) -> float:
    """Clerc and Kennedy's factor for a sum of coefficients of at least 4."""
    return 2 * kappa / abs(2 - phi - math.sqrt(max(phi * phi - 4 * phi, 0.0)))


def convergence_warnings(
    spaces: Sequence[str], w: float, c1: float, c2: float, random: bool
) -> Iterator[str]:
    """The conditions of Trelea (2003) for the mean and of Poli (2009) for the variance."""
    if "real" not in spaces:  # a bit's or a label's velocity is no step along a trajectory
        return
    c = c1 + c2
    spread = (c1 * c1 + c2 * c2) * (1 + w) if random else 0.0
    if not (abs(w) < 1 and 0 < c < 4 * (1 + w)):
        broken = "|w| < 1 and 0 < c1 + c2 < 4 (1 + w)"
    elif 12 * c * (1 - w * w) <= 3 * c * c * (1 - w) + spread:
        broken = "12 (c1 + c2)(1 - w^2) > 3 (c1 + c2)^2 (1 - w) + (c1^2 + c2^2)(1 + w)"
    else:
        return
    yield (
        f"w = {w:g}, c1 = {c1:g}, c2 = {c2:g} break the convergence condition {broken}; "
        "particles may swing ever wider unless a clamp holds them"
    )
