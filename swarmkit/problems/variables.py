"""What users write to describe a space."""

from collections.abc import Iterable
from typing import Any

import attrs

from swarmkit import values
from swarmkit.errors import InputError, brief

MAX_DIM = 10**7
LARGEST_INTEGER = 2**51  # above this, floats cannot hold the halves between integers


@attrs.frozen
class Real:
    """A number from `low` to `high`. With `log`, each decade gets the same attention."""

    low: float
    high: float
    log: bool = False


@attrs.frozen
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int


def _options(given: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"the options of a Choice must be a list, got {brief(given)}")
    return tuple(given.tolist() if hasattr(given, "tolist") else given)


@attrs.frozen
class Choice:
    """One of some options, which may be any objects."""

    options: tuple[Any, ...] = attrs.field(converter=_options)


def _count(given: int) -> int:
    return values.whole(given, "the size of a space", 1, MAX_DIM)


@attrs.frozen
class Binary:
    """`n` bits. The objective gets an integer array of zeros and ones."""

    n: int = attrs.field(converter=_count)


@attrs.frozen
class Permutation:
    """An order of `n` items. The objective gets an integer array of 0 to `n` - 1."""

    n: int = attrs.field(converter=_count)


@attrs.frozen
class Labels:
    """`n` items that each get one of `count` unordered labels, numbered from 0."""

    n: int = attrs.field(converter=_count)
    count: int = attrs.field(converter=_count)


Variable = Real | Integer | Choice
