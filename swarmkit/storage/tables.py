"""CSV that spreadsheets open safely."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from typing import Any

from swarmkit.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="replace"))


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Any]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(inert, row) for row in (header, *rows))
    write_text(path, text.getvalue())
