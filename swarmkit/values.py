"""Numbers and tables as people write them, turned into checked values."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

from swarmkit.errors import InputError, brief, canonical, unknown

LARGEST_COUNT = 2**62


def real(value: object, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number within the limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} must be a number, got {brief(value)}{_text_hint(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{what} must be finite, got {brief(value)}")
    if not low <= number <= high:
        raise InputError(f"{what} must be {describe_range(low, high)}, got {brief(value)}")
    return number


def whole(value: object, what: str, low: float = 0, high: float = LARGEST_COUNT) -> int:
    """A whole number within the limits; `40.0` counts as 40."""
    if not real(value, what, low, high).is_integer():
        raise InputError(f"{what} must be a whole number, got {brief(value)}")
    return int(value)  # type: ignore[call-overload,no-any-return]


def flag(value: object, what: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, without quotes; got {brief(value)}")
    return value


def text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{what} must be text in quotes, got {brief(value)}")
    return value


def choice(value: object, what: str, options: Iterable[str]) -> str:
    """The option that `value` names, in its own spelling."""
    spelling = {canonical(option): option for option in options}
    if not isinstance(value, str) or canonical(value) not in spelling:
        raise InputError(unknown(what, value, spelling.values()))
    return spelling[canonical(value)]


def table(value: object, what: str, keys: Iterable[str]) -> dict[str, Any]:
    """A mapping whose keys are all among `keys`, respelt as they are there."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table, got {brief(value)}")
    allowed = tuple(keys)
    respelt: dict[str, Any] = {}
    for key, item in value.items():
        name = choice(key, f"key of {what}", allowed)
        if name in respelt:
            raise InputError(f"{what} gives {name!r} twice")
        respelt[name] = item
    return respelt


def check_format(value: object, newest: int) -> int:
    """The `format` of a file, if this version can read it."""
    if value is None:
        raise InputError(f"`format = {newest}` is missing from the top of the file")
    number = whole(value, "format", 1)
    if number > newest:
        raise InputError(f"format {number} is newer than this swarmkit reads ({newest}): upgrade")
    return number


def describe_range(low: float, high: float) -> str:
    if high == math.inf:
        return "any number" if low == -math.inf else f"at least {_limit(low)}"
    if low == -math.inf:
        return f"at most {_limit(high)}"
    return f"between {_limit(low)} and {_limit(high)}"


def _limit(number: float) -> str:
    """Exactly, so that a value just past it is seen to be."""
    return f"{int(number):,}" if 1e5 <= abs(number) < LARGEST_COUNT else f"{number:g}"


def _text_hint(value: object) -> str:
    if not isinstance(value, str):
        return ""
    if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", value):
        return " (write a decimal point, not a decimal comma, and no quotes)"
    try:
        float(value)
    except ValueError:
        return ""
    return " (a number in quotes is text: remove the quotes)"
