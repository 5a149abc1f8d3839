"""A space as JSON data, for `Optimizer.load`."""

import math
from typing import Any

import attrs

from swarmkit.errors import InputError
from swarmkit.problems.space import Space
from swarmkit.problems.variables import Binary, Choice, Integer, Labels, Permutation, Real

_KINDS = {cls.__name__.lower(): cls for cls in (Real, Integer, Choice, Binary, Permutation, Labels)}


def _storable(option: object) -> bool:
    if type(option) is tuple:  # lists are not stored, so a JSON array always means a tuple
        return all(map(_storable, option))
    return type(option) in (str, int, bool, type(None)) or (
        type(option) is float and math.isfinite(option)
    )


def _restored(stored: Any) -> Any:
    return tuple(map(_restored, stored)) if isinstance(stored, list) else stored


def bounds_to_data(space: Space) -> Any:
    """None if an option of a Choice is more than JSON can hold."""
    if space.kind != "real":
        count = {"count": int(space.high[0]) + 1} if space.kind == "labels" else {}
        return {"kind": space.kind, "n": space.dim, **count}
    variables = space.variables or tuple(map(Real, space.low.tolist(), space.high.tolist()))
    if not all(all(map(_storable, v.options)) for v in variables if isinstance(v, Choice)):
        return None
    listed = [{"kind": type(v).__name__.lower(), **attrs.asdict(v)} for v in variables]
    return {"kind": "real", "names": list(space.names), "variables": listed}


def bounds_from_data(data: Any, origin: str) -> Any:
    def made(entry: Any) -> Any:
        return _KINDS[entry["kind"]](
            **{key: _restored(entry[key]) for key in entry if key != "kind"}
        )

    try:
        if data["kind"] != "real":
            return made(data)
        variables = [made(entry) for entry in data["variables"]]
        return dict(zip(data["names"], variables, strict=True)) if data["names"] else variables
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{origin} does not hold its space: give `bounds` to load it") from None
