"""The user's `workers`, whatever their kind, as one thing that runs tasks."""

import itertools
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from types import TracebackType
from typing import Any, NamedTuple, Self

from swarmkit.parallel.backends import Backend, Processes, Threads
from swarmkit.parallel.cargo import SMALL_BYTES, Cargo, Order, Reply
from swarmkit.parallel.kinds import is_all_compiled, is_client
from swarmkit.problems.problem import Problem

_POLL_SECONDS = 0.1
_MOST_CARGO_REMEMBERED = 256


class Task(NamedTuple):
    """A call of `function(abandoned, *cargo, *arguments)`. The first cargo is the problem."""

    function: Callable[..., Any]
    cargo: Sequence[Cargo]
    arguments: tuple[Any, ...]
    label: Any = None
    """The caller's own, to know the task by."""


class Pool:
    """A context manager. With a count, threads and processes start when a problem needs them."""

    def __init__(self, workers: Any) -> None:
        self._workers = workers
        self._backends: dict[type, Backend] = {}
        self._cargo: dict[int, Cargo] = {}
        self._running: dict[Future[Reply], tuple[Task, Backend]] = {}
        self._finished: queue.SimpleQueue[Future[Reply]] = queue.SimpleQueue()
        self._abandoned = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._abandoned.set()
        for backend in self._backends.values():
            unfinished = [future for future, (_, on) in self._running.items() if on is backend]
            backend.close(unfinished, in_haste=isinstance(error, KeyboardInterrupt))

    @property
    def running(self) -> int:
        return len(self._running)

    def backend(self, problem: Problem) -> Backend:
        kind: Any = Backend
        if isinstance(self._workers, int):
            frees_gil = is_all_compiled(problem) or getattr(problem.fun, "runs_outside", False)
            kind = Threads if frees_gil else Processes
        elif is_client(self._workers):
            from swarmkit.parallel.cluster import Cluster

            kind = Cluster
        if kind not in self._backends:
            self._backends[kind] = kind(self._workers)
        return self._backends[kind]

    def cargo(self, thing: Any) -> Cargo:
        """For a problem or a recipe; the same again while it is in use."""
        what = f"the {'objective' if isinstance(thing, Problem) else 'recipe'} {thing.name}"
        found = self._cargo.pop(id(thing), None) or Cargo(thing, what, self._abandoned)
        self._cargo[id(thing)] = found
        if len(self._cargo) > _MOST_CARGO_REMEMBERED:
            del self._cargo[next(iter(self._cargo))]
        return found

    def start(self, tasks: Sequence[Task], with_cargo: bool = False) -> None:
        for backend, some in itertools.groupby(
            tasks, lambda task: self.backend(task.cargo[0].thing)
        ):
            group = list(some)
            try:
                orders = [_order(task, backend, with_cargo) for task in group]
                for task, future in zip(group, backend.submit(orders), strict=True):
                    self._running[future] = task, backend
                    future.add_done_callback(self._finished.put)
            except Exception as error:
                raise backend.explained(error) from error.__cause__

    @property
    def has_finished(self) -> bool:
        """Whether a task has ended that `finished` has not given yet."""
        return not self._finished.empty()

    def finished(self) -> tuple[Any, Any]:
        """Wait for any task, and give its label and what it returned. Raises what it raised."""
        while True:
            try:
                future = self._finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                for backend in self._backends.values():
                    backend.check()
                continue
            task, backend = self._running.pop(future)
            try:
                reply = future.result()
            except Exception as error:
                raise backend.explained(error) from None
            if reply.failure:
                raise reply.failure.error
            if not reply.lacks_cargo:
                return task.label, reply.value
            self.start([task], with_cargo=True)

    def warm_up(self, task: Task, count: int) -> None:
        """Have workers start, load and compile before a run's clock does."""
        self.start([task] * count)
        while self._running:
            self.finished()


def _order(task: Task, backend: Backend, with_cargo: bool) -> Order:
    carried = {}
    for cargo in task.cargo:
        if cargo.packed is None and (with_cargo or backend.is_remote):
            backend.pack(cargo)
        goes = with_cargo or len(cargo.packed or b"") <= SMALL_BYTES
        carried[cargo.key] = cargo.packed if goes else None
    return Order(task.function, carried, task.arguments)
