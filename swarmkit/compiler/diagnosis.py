"""Cuts numba's account of a failed compilation down to the cause, the file and the line."""

import linecache
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from swarmkit.errors import InputError

_LIBRARIES = (str(Path(numba.__file__).parent), str(Path(__file__).parents[1]) + "/")
_REWORDED = (
    (
        r"Untyped global name '(\w+)': Cannot determine Numba type of <class 'function'>",
        r"\1 is a plain Python function: mark it with @kit.jit",
    ),
    (
        r"No conversion from (.*?) to none for .*",
        r"an operator's step returns nothing, but this returns \1",
    ),
    (
        r"No conversion from (.*?) to bool for .*",
        r"a condition or a block must return True or False, but this returns \1",
    ),
    (r"(unknown (?:attribute|choice) .*|expected it to return .*)", r"\1"),
    (r"No implementation of function .*? found for signature:\s+>>> (.*)", r"numba has no \1"),
)


@contextmanager
def explained(label: str, function: Any) -> Iterator[None]:
    try:
        yield
    except (NumbaError, UnsupportedBytecodeError) as error:
        report = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        file, line = _place(report, function)
        source = linecache.getline(file, line).strip()
        lines = [f"{label} cannot be compiled: {_cause(report)}", f"{file}, line {line}", source]
        raise InputError("\n  ".join(filter(None, lines))) from error


def _cause(report: str) -> str:
    for pattern, wording in _REWORDED:
        if found := re.search(pattern, report):
            return found.expand(wording)[:400]
    lines = (line.strip() for line in report.splitlines())
    return next((line for line in lines if line and not line.startswith("Failed in")), "")[:400]


def _place(report: str, function: Any) -> tuple[str, int]:
    """The innermost place in the author's own code that the report mentions."""
    for quoted, line, bare, other in re.findall(
        r'File "(.+?)", line (\d+)|During: .*? at (.+?) \((\d+)\)', report
    ):
        file = quoted or bare
        if not str(Path(file).resolve()).startswith(_LIBRARIES):
            return file, int(line or other)
    return function.__code__.co_filename, function.__code__.co_firstlineno
