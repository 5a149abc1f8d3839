"""Finds a kernel's machine code: in this process, on disk, or by compiling it."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from swarmkit.compiler import objects
from swarmkit.compiler.fingerprint import Fingerprint, environment
from swarmkit.compiler.folder import cache_folder
from swarmkit.compiler.objects import Signature, Unit
from swarmkit.files import replacing

_MOST_REMEMBERED = 2000
_recent: dict[tuple[Any, bool], tuple[Signature, Fingerprint, int]] = {}
_addresses: dict[str, int] = {}
_pinned: list[Any] = []  # a key may hold the id of something that these keep alive
_lock = threading.RLock()
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting(listener: Callable[[str], None]) -> Iterator[None]:
    """Tell `listener` the label of each kernel that is about to be compiled."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def kernel_address(function: Any, signature: Signature, label: str, checked: bool = False) -> int:
    """The address of `function`, compiled; with `checked`, with bounds checks."""
    known = _recent.get((function, checked))
    if not (known and known[0] == signature and known[1].is_current()):
        if len(_recent) > _MOST_REMEMBERED:
            _recent.clear()
        fingerprint = Fingerprint(function)
        address = _loaded(function, fingerprint, signature, label, checked)
        known = _recent[function, checked] = (signature, fingerprint, address)
    return known[2]


def _loaded(
    function: Any, fingerprint: Fingerprint, signature: Signature, label: str, checked: bool
) -> int:
    facts = (environment(), fingerprint.digest, signature, checked)
    key = hashlib.sha256(repr(facts).encode()).hexdigest()[:32]

    def build() -> Unit:
        if listener := _listener.get():
            listener(label)
        from swarmkit.compiler import backend, diagnosis

        with diagnosis.explained(label, function):
            return backend.build(function, signature, checked, f"swarmkit_{key}")

    with _lock:
        if key not in _addresses:
            path = cache_folder() / f"{key}.kernel"
            unit = (_read(path) or _build_once(path, build)) if fingerprint.lasting else build()
            _addresses[key] = objects.load(unit)
            _pinned.append(fingerprint)
        return _addresses[key]


def _read(path: Path) -> Unit | None:
    try:
        return Unit.from_bytes(path.read_bytes())
    except OSError:
        return None


def _build_once(path: Path, build: Callable[[], Unit]) -> Unit:
    """Compile under a lock, so that other processes wait and then read. The disk may fail."""
    import filelock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(filelock.FileLock(path.with_suffix(".lock")))
        if unit := _read(path):
            return unit
        unit = build()
        if unit.portable:
            with suppress(OSError), replacing(path) as file:
                file.write(unit.to_bytes())
        return unit
