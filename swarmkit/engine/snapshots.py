"""Saves and restores a run from its declarations, so that no operator needs code for it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmkit.compiler.struct import is_inline
from swarmkit.engine.builder import Built
from swarmkit.engine.kernels import SWARM_FIELDS
from swarmkit.engine.search import Snapshot
from swarmkit.errors import InputError
from swarmkit.kit.arrays import SCORE
from swarmkit.kit.fields import Array


def _view(struct: Any, name: str, field: Array) -> NDArray[Any]:
    if is_inline(field):
        return np.frombuffer(struct, field.dtype, 1, struct.offsets[name])
    return vars(struct)[name]  # type: ignore[no-any-return]


def _views(built: Built) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, field in SWARM_FIELDS.items():
        if field.role == "state":
            yield f"swarm.{name.lstrip('_')}", _view(built.swarm, name, field)
    for key, table in built.tables.items():
        if table.field.role != "scratch":
            yield key, built.arrays[key]
    for number, (unit, state) in enumerate(built.states.items()):
        for name, field in unit.operator.arrays.items():
            if field.role == "state" and is_inline(field):
                yield f"step.{number}.{name}", _view(state, name, field)
        if unit.sets:  # a block may be paused between its schedule and its next turn
            yield f"step.{number}.value", vars(state)["value"]


def snapshot(built: Built) -> dict[str, NDArray[Any]]:
    """Views of the live state. Scores appear as pairs of floats."""
    return {key: view.view(float) if view.dtype == SCORE else view for key, view in _views(built)}


def restore(built: Built, saved: Snapshot) -> None:
    live = snapshot(built)
    for key, view in live.items():
        if key not in saved or (saved[key].shape, saved[key].dtype) != (view.shape, view.dtype):
            raise InputError(f"its state does not fit this run ({key} is missing or differs)")
    for key, view in live.items():
        view[...] = saved[key]
