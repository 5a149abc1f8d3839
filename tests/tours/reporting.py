"""What the two scripts that measure tours share."""

import os
import sys
from pathlib import Path

import swarmkit

BUDGET = 25_000


def instance(name):
    if not os.environ.get("SWARMKIT_TSPLIB"):
        sys.exit("set SWARMKIT_TSPLIB to a folder of TSPLIB files")
    return swarmkit.problem(Path(os.environ["SWARMKIT_TSPLIB"], name))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def run_parts(parts, usage):
    if set(sys.argv[1:]) - set(parts):
        sys.exit(usage)
    for part in sys.argv[1:] or parts:
        parts[part]()
