"""What the measurements of tours share."""

import os
import subprocess
import sys
from pathlib import Path

import swarmkit

BUDGET = 25_000
# Not ru_maxrss, which starts from the parent's peak.
PEAK_MEMORY = """
import sys
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
bare = peak()
import swarmkit
swarmkit.minimize("cities:5", recipe=sys.argv[1], max_evals=50)
loaded = peak()
swarmkit.minimize("cities:1000", recipe=sys.argv[1], max_evals=1000)
print(peak() - bare, peak() - loaded)
"""


def peak_megabytes(recipe):
    """Of 1,000 cities, on Linux: beyond a bare interpreter, and beyond a run on 5 cities."""
    swarmkit.minimize("cities:5", recipe=recipe, max_evals=50)  # fills the kernel cache
    command = [sys.executable, "-c", PEAK_MEMORY, recipe]
    return [float(figure) for figure in subprocess.check_output(command).split()]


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
