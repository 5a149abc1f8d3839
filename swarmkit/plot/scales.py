"""An axis for values that may be zero, negative, infinite, or hundreds of decades apart."""

import math
from typing import TYPE_CHECKING, Literal

import numpy as np

from swarmkit.kit.arrays import Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LARGEST = 1e290  # Matplotlib's own sums and margins must stay finite
_SMALLEST = 1e-250
_MOST_DECADES = 250
_MOST_TICKS = {"x": 4, "y": 6}


def drawable(numbers: Reals) -> Reals:
    """With gaps for what is not finite, and the hugest values held at the end of any axis."""
    return np.where(np.isfinite(numbers), np.clip(numbers, -LARGEST, LARGEST), np.nan)


def fit(ax: "Axes", which: Literal["x", "y"], numbers: Reals) -> tuple[float, float]:
    """Choose a scale and limits for `drawable` numbers, and return the limits.

    The scale is linear unless their sizes span two decades. Then it is logarithmic, with a linear
    stretch around zero if they reach it.
    """
    from matplotlib import ticker

    axis, finite = getattr(ax, f"{which}axis"), numbers[np.isfinite(numbers)]
    set_scale, set_limits = getattr(ax, f"set_{which}scale"), getattr(ax, f"set_{which}lim")
    if not finite.size:
        axis.set_ticks([])
        return set_limits(0, 1)  # type: ignore[no-any-return]
    low, high, sizes = finite.min(), finite.max(), np.abs(finite[finite != 0])
    set_limits(1, 2)  # no scale must see the limits of another
    if not sizes.size or sizes.max() < max(100 * sizes.min(), 100 * _SMALLEST) or _is_even(finite):
        set_scale("linear")
        axis.set_major_locator(ticker.MaxNLocator(_MOST_TICKS[which]))
        flat = high - low <= max(1e-12 * abs(high), _SMALLEST)
        margin = (0.05 * abs(high) if abs(high) > _SMALLEST else 1) if flat else 0.05 * (high - low)
        return set_limits(low - margin, high + margin)  # type: ignore[no-any-return]
    last = math.ceil(math.log10(sizes.max()))
    least = max(sizes.min(), _SMALLEST, 10.0 ** (last - _MOST_DECADES))
    first = math.floor(math.log10(least))
    decades = (last - first) * (2 if low < 0 < high else 1)
    stride = next(
        s for s in (1, 2, 3, 5, 10, 20, 50, 100, 200) if decades / s <= _MOST_TICKS[which]
    )
    ticks = [10.0**k for k in range(first, last + 1) if k % stride == 0]
    if low >= least:
        set_scale("log")
    else:
        set_scale("symlog", linthresh=10.0**first, linscale=0.7 * stride)
        ticks = [*(-tick for tick in reversed(ticks)), 0.0, *ticks]
    scale = axis.get_transform()
    ends = scale.transform(np.array([low, high]))
    with np.errstate(over="ignore"):
        limits = scale.inverted().transform(ends + 0.04 * np.ptp(ends) * np.array([-1, 1]))
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_major_formatter(ticker.FuncFormatter(lambda tick, _: short(tick)))
    axis.set_minor_locator(ticker.NullLocator())
    return set_limits(limits.clip(-1e4 * LARGEST, 1e4 * LARGEST))  # type: ignore[no-any-return]


def _is_even(finite: Reals) -> bool:
    """Whether they pass through zero, or end far from it, rather than closing in on it."""
    return bool(finite.min() < 0 and np.quantile(np.abs(finite), 0.25) > np.abs(finite).max() / 100)


def short(number: float, digits: int = 3) -> str:
    """Such as 0.01, 250 or 1e-8."""
    mantissa, _, exponent = f"{number + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def count_axis(ax: "Axes") -> None:
    """For evaluations along x."""
    from matplotlib import ticker

    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
