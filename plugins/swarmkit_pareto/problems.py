"""ZDT (Zitzler, Deb and Thiele 2000) and DTLZ2 (Deb, Thiele, Laumanns and Zitzler 2002)."""

import math
from collections.abc import Callable
from typing import Any

import swarmkit
from swarmkit import kit

Pair = tuple[float, float]


@kit.jit(fastmath=True)
def _mean_of_rest(x: kit.Reals) -> float:
    total = 0.0
    for j in range(1, len(x)):
        total += x[j]
    return total / (len(x) - 1)


@kit.jit
def zdt1(x: kit.Reals) -> Pair:
    g = 1 + 9 * _mean_of_rest(x)
    return x[0], g * (1 - math.sqrt(x[0] / g))


@kit.jit
def zdt2(x: kit.Reals) -> Pair:
    g = 1 + 9 * _mean_of_rest(x)
    return x[0], g * (1 - (x[0] / g) ** 2)


@kit.jit
def zdt3(x: kit.Reals) -> Pair:
    g = 1 + 9 * _mean_of_rest(x)
    return x[0], g * (1 - math.sqrt(x[0] / g)) - x[0] * math.sin(10 * math.pi * x[0])


@kit.jit
def zdt4(x: kit.Reals) -> Pair:
    g = 1.0
    for j in range(1, len(x)):
        g += x[j] ** 2 + 10 - 10 * math.cos(4 * math.pi * x[j])
    return x[0], g * (1 - math.sqrt(x[0] / g))


@kit.jit
def zdt6(x: kit.Reals) -> Pair:
    first = 1 - math.exp(-4 * x[0]) * math.sin(6 * math.pi * x[0]) ** 6
    g = 1 + 9 * math.sqrt(math.sqrt(_mean_of_rest(x)))
    return first, g * (1 - (first / g) ** 2)


@kit.jit
def dtlz2(x: kit.Reals) -> tuple[float, float, float]:
    radius = 1.0
    for j in range(2, len(x)):
        radius += (x[j] - 0.5) ** 2
    up, across = x[0] * math.pi / 2, x[1] * math.pi / 2
    flat = radius * math.cos(up)
    return flat * math.cos(across), flat * math.sin(across), radius * math.sin(up)


def _maker(
    function: Callable[..., Any],
    usual_dim: int,
    front: str,
    objectives: int = 2,
    rest: Pair = (0, 1),
) -> Any:
    name = function.__name__

    @kit.problem(name, summary=f"{objectives} objectives, {front}; {usual_dim}-D unless told")
    def make(dim: int | None) -> swarmkit.Problem:
        if dim == 1:
            raise kit.InputError(f"{name} needs at least 2 dimensions")
        bounds = [(0, 1), *[rest] * ((dim or usual_dim) - 1)]
        return swarmkit.Problem(function, bounds, objectives=objectives)

    return make


MAKERS = (
    _maker(zdt1, 30, "a convex front"),
    _maker(zdt2, 30, "a concave front"),
    _maker(zdt3, 30, "a front in five pieces"),
    _maker(zdt4, 10, "many local fronts", rest=(-5, 5)),
    _maker(zdt6, 10, "an uneven front"),
    _maker(dtlz2, 12, "a spherical front", objectives=3),
)
