"""How a conformance check fails, even if the kernel never returns."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class ConformanceError(AssertionError):
    """An operator or a recipe breaks a rule. The message names the rule and the situation."""

    __module__ = "swarmkit.testing"


def in_time(work: Callable[[], T], seconds: float | None, overdue: Callable[[], str]) -> T:
    """Machine code cannot be interrupted, so it runs on a thread that can be left behind."""
    if seconds is None:
        return work()
    outcome: dict[str, Any] = {}

    def attempt() -> None:
        try:
            outcome["value"] = work()
        except BaseException as error:
            outcome["error"] = error

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    if not outcome:
        raise ConformanceError(overdue())
    if "error" in outcome:
        raise outcome["error"]
    return outcome["value"]  # type: ignore[no-any-return]
