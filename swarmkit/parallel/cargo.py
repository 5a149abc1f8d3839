"""What goes to a worker and comes back. A problem or a recipe goes to each worker once.

An order names its cargo by key. A worker in this process finds the original. Any other answers
that it lacks the cargo, gets the order again with the cargo packed, and keeps it.
"""

import pickle
import threading
import uuid
import weakref
from collections.abc import Callable
from typing import Any

import attrs

from swarmkit.parallel.failure import Failure
from swarmkit.problems.processes import cancelled_by

SMALL_BYTES = 2**14  # cargo up to this size goes with every order
_MOST_KEPT, _ALWAYS_KEPT, _MOST_BYTES_KEPT = 256, 4, 2**28

DELIVERED: dict[str, bytes] = {}
"""In a worker: packed cargo that came by another way than an order."""
_originals: "weakref.WeakValueDictionary[str, Cargo]" = weakref.WeakValueDictionary()
_kept: dict[str, tuple["Cargo", int]] = {}
_lock = threading.Lock()


class Cargo:
    def __init__(self, thing: Any, what: str, abandoned: threading.Event) -> None:
        self.thing, self.what, self.abandoned = thing, what, abandoned
        self.key = uuid.uuid4().hex
        self.packed: bytes | None = None
        self._thread = threading.local()
        _originals[self.key] = self

    def made(self, name: object, make: Callable[[], Any]) -> Any:
        """Something built from the cargo, once for each thread."""
        held = vars(self._thread)
        if str(name) not in held:
            held[str(name)] = make()
        return held[str(name)]


@attrs.frozen(eq=False)
class Order:
    """A call of `function(abandoned, *cargo, *arguments)`, where `abandoned` is an Event."""

    function: Callable[..., Any]
    cargo: dict[str, bytes | None]
    arguments: tuple[Any, ...]


@attrs.frozen(eq=False)
class Reply:
    value: Any = None
    failure: Failure | None = None
    lacks_cargo: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # a result may hold a Choice's option, which plain pickle refuses

        return _reply, (cloudpickle.dumps((self.value, self.failure, self.lacks_cargo)),)


def _reply(pickled: bytes) -> Reply:
    return Reply(*pickle.loads(pickled))


def perform(order: Order, abandoned: threading.Event | None = None) -> Reply:
    """What a worker runs."""
    try:
        cargo = [_found(key, packed) for key, packed in order.cargo.items()]
        if not all(cargo):
            return Reply(lacks_cargo=True)
        assert cargo[0]
        abandoned = abandoned or cargo[0].abandoned
        with cancelled_by(abandoned):
            return Reply(order.function(abandoned, *cargo, *order.arguments))
    except BaseException as error:
        return Reply(failure=Failure(error))


def _found(key: str, packed: bytes | None) -> Cargo | None:
    if original := _originals.get(key):
        return original
    with _lock:
        if key in _kept:
            _kept[key] = _kept.pop(key)
        elif packed := packed or DELIVERED.get(key):
            from swarmkit.parallel.packing import unpack

            _kept[key] = Cargo(unpack(packed), "", threading.Event()), len(packed)
            _make_room()
        else:
            return None
        return _kept[key][0]


def _make_room() -> None:
    """A worker that is not ours outlives the run, and is not told when that ends."""
    while len(_kept) > _MOST_KEPT or (
        len(_kept) > _ALWAYS_KEPT and sum(size for _, size in _kept.values()) > _MOST_BYTES_KEPT
    ):
        del _kept[next(iter(_kept))]


def discard(key: str) -> None:
    DELIVERED.pop(key, None)
    with _lock:
        _kept.pop(key, None)
