"""Finds the problem that a name, a reference to a function, or a file stands for."""

import os
from pathlib import Path
from typing import Any

from swarmkit import values
from swarmkit.errors import InputError, brief, unknown
from swarmkit.kit.declare import ProblemMaker
from swarmkit.loading import load_function
from swarmkit.problems.problem import Problem
from swarmkit.problems.variables import MAX_DIM
from swarmkit.registry import registry


def problem(
    name: str | os.PathLike[str] | Problem, dim: int | None = None, bounds: Any = None
) -> Problem:
    """A built-in (`rastrigin`, `yao:f9`, `bbob:15`), `model.py:loss`, or a problem's file.

    `bounds` replace the problem's own; a single `(low, high)` pair serves for all variables.
    """
    if dim is not None:
        dim = values.whole(dim, "dim", 1, MAX_DIM)
    pair = _single_pair(bounds)
    if dim is None and bounds is not None and pair is None and isinstance(bounds, list | tuple):
        dim = len(bounds) or None
    found = name if isinstance(name, Problem) else _find(name, dim)
    if not isinstance(found, Problem):
        if bounds is None:
            raise InputError(
                f"{name} is a function, so it needs bounds, as in --bounds -5:5 --dim 9"
            )
        found = Problem(found, [pair] * (dim or 1) if pair else bounds, name=str(name))
    elif bounds is not None:
        found = with_bounds(found, [pair] * found.dim if pair else bounds)
    if dim is not None and found.dim != dim:
        raise InputError(f"{found.name} has {found.dim} variables, but dim is {dim}")
    return found


def with_bounds(found: Problem, bounds: Any) -> Problem:
    """The problem in another box, where its minimum may not hold."""
    changed = found.replace(bounds=bounds)
    old, new = found.space, changed.space
    if (new.dim, new.kind, new.names) != (old.dim, old.kind, old.names):
        raise InputError(
            f"{found.name} has {old.dim} {old.kind} variables{' with names' if old.names else ''}, "
            f"which the bounds {brief(bounds)} do not match"
        )
    same = (new.low == old.low).all() and (new.high == old.high).all()
    if not same and old.kind != "real":
        raise InputError(f"the space of {found.name} cannot be changed")
    return changed if same else changed.replace(minimum=None, minimizer=None)


def _single_pair(bounds: Any) -> Any:
    if isinstance(bounds, list | tuple):
        if len(bounds) == 1 and isinstance(bounds[0], list | tuple):
            return tuple(bounds[0])
        if len(bounds) == 2 and all(isinstance(end, int | float) for end in bounds):
            return tuple(bounds)
    return None


def _find(name: object, dim: int | None) -> Any:
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a problem is a name, a path or a Problem, got {brief(name)}")
    text = os.fspath(name)
    family, colon, member = text.partition(":")
    if registry().has("problem", text):
        maker: ProblemMaker = registry().find("problem", text)
        if maker.bare:
            return maker.make("", dim)
        if maker.family or maker.suffixes:
            form = f"{maker.name}:MEMBER" if maker.family else f"FILE{maker.suffixes[0]}"
            raise InputError(f"write {form}: {maker.summary}")
        return maker.make(dim)
    if colon and registry().has("problem", family) and registry().find("problem", family).family:
        return registry().find("problem", family).make(member, dim)
    makers = registry().everything("problem")
    for maker in makers:
        if maker.suffixes and text.lower().endswith(maker.suffixes):
            return maker.make(Path(text), dim)
    if text.lower().endswith(".toml"):
        from swarmkit.problems.problem_file import read_problem_file

        return read_problem_file(Path(text))
    if text.lower().endswith(".py"):
        raise InputError(f"name the function in the file too, as in {text}:loss")
    if colon and not any(known.startswith(f"{family}:") for known in registry().names("problem")):
        return load_function(text)
    if os.path.isfile(text):
        suffixes = [".toml", *(suffix for maker in makers for suffix in maker.suffixes)]
        raise InputError(f"{text}: a problem's file must end in one of {', '.join(suffixes)}")
    message = unknown("problem", text, registry().names("problem"))
    raise InputError(f"{message} (see `swarmkit list problems`)")
