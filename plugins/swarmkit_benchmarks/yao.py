"""The 23 functions of Yao, Liu and Lin (1999), by name and by number.

Many have their optimum at the box's centre, which flatters some methods. The shifted forms are
ours: they move it to a fixed, irregular place in the middle 80% of the box.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import swarmkit
from swarmkit import kit
from swarmkit_benchmarks import fixed, scalable

DEFAULT_DIM = 30
_GOLDEN = (math.sqrt(5) - 1) / 2


class Entry(NamedTuple):
    name: str
    function: Callable[..., float]
    box: Any
    """One (low, high) pair, or one for each variable."""
    minimizer: float | tuple[float, ...] = 0.0
    """One coordinate for all, if the function has any dimension."""
    minimum: float = 0.0
    """For each variable, if the function has any dimension."""
    noise: float = 0.0
    least_dim: int = 1


_HARTMANN_6_AT = (0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301)
_KOWALIK_AT = (0.192833, 0.190836, 0.123117, 0.135766)
_SHEKEL_5_AT = (4.000037, 4.000133, 4.000037, 4.000133)
_SHEKEL_7_AT = (4.000573, 4.000689, 3.999490, 3.999606)
_SHEKEL_10_AT = (4.000747, 4.000593, 3.999663, 3.999510)
SUITE = (
    Entry("sphere", scalable.sphere, (-100, 100)),
    Entry("schwefel-2.22", scalable.schwefel_2_22, (-10, 10)),
    Entry("schwefel-1.2", scalable.schwefel_1_2, (-100, 100)),
    Entry("schwefel-2.21", scalable.schwefel_2_21, (-100, 100)),
    Entry("rosenbrock", scalable.rosenbrock, (-30, 30), 1.0, least_dim=2),
    Entry("step", scalable.step, (-100, 100)),
    Entry("quartic", scalable.quartic, (-1.28, 1.28), noise=1.0),
    Entry("schwefel-2.26", scalable.schwefel_2_26, (-500, 500), 420.968746, -418.9828872724338),
    Entry("rastrigin", scalable.rastrigin, (-5.12, 5.12)),
    Entry("ackley", scalable.ackley, (-32, 32)),
    Entry("griewank", scalable.griewank, (-600, 600)),
    Entry("penalised-1", scalable.penalised_1, (-50, 50), -1.0),
    Entry("penalised-2", scalable.penalised_2, (-50, 50), 1.0),
    Entry("foxholes", fixed.foxholes, (-65.536, 65.536), (-31.978334, -31.978337), 0.998003837794),
    Entry("kowalik", fixed.kowalik, (-5, 5), _KOWALIK_AT, 0.000307485988),
    Entry("six-hump-camel", fixed.six_hump_camel, (-5, 5), (0.089842, -0.712656), -1.03162845349),
    Entry("branin", fixed.branin, ((-5, 10), (0, 15)), (math.pi, 2.275), 0.39788735773),
    Entry("goldstein-price", fixed.goldstein_price, (-2, 2), (0.0, -1.0), 3.0),
    Entry("hartmann-3", fixed.hartmann_3, (0, 1), (0.114614, 0.555649, 0.852547), -3.86278214782),
    Entry("hartmann-6", fixed.hartmann_6, (0, 1), _HARTMANN_6_AT, -3.32236801142),
    Entry("shekel-5", fixed.shekel_5, (0, 10), _SHEKEL_5_AT, -10.1531996791),
    Entry("shekel-7", fixed.shekel_7, (0, 10), _SHEKEL_7_AT, -10.4029405668),
    Entry("shekel-10", fixed.shekel_10, (0, 10), _SHEKEL_10_AT, -10.5364098167),
)


def _make(number: int, shifted: bool, dim: int | None) -> swarmkit.Problem:
    entry = SUITE[number - 1]
    if isinstance(entry.minimizer, tuple):
        minimizer, minimum = np.array(entry.minimizer), entry.minimum
    else:
        dim = dim or DEFAULT_DIM
        if dim < entry.least_dim:
            raise kit.InputError(f"{entry.name} needs at least {entry.least_dim} dimensions")
        minimizer, minimum = np.full(dim, entry.minimizer), entry.minimum * dim
    box = np.broadcast_to(np.array(entry.box, dtype=float), (len(minimizer), 2))
    args: tuple[kit.Reals, ...] = ()
    if shifted:
        shares = (number * math.sqrt(2) + _GOLDEN * np.arange(1, len(box) + 1)) % 1
        moved = box[:, 0] + (0.1 + 0.8 * shares) * (box[:, 1] - box[:, 0])
        args, minimizer = (moved - minimizer,), moved
    return swarmkit.Problem(
        entry.function,
        list(map(tuple, box.tolist())),
        name=f"shifted-{entry.name}" if shifted else entry.name,
        minimum=minimum,
        minimizer=minimizer,
        args=args,
        noise=entry.noise,
    )


def makers() -> Iterator[Any]:
    for number, entry in enumerate(SUITE, 1):
        size = (
            f"{len(entry.minimizer)}-D" if isinstance(entry.minimizer, tuple) else "any dimension"
        )
        for prefix, suite in (("", "yao"), ("shifted-", "yao-shifted")):
            declare = kit.problem(
                prefix + entry.name,
                aliases=(f"{suite}:f{number}", f"{suite}:{number}"),
                summary=f"Yao's f{number}{', shifted' if prefix else ''}; {size}",
            )
            yield declare(functools.partial(_make, number, bool(prefix)))
