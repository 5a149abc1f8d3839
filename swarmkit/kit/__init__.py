"""All that a plugin needs: declarations, the swarm, random numbers and the comparison."""

import pluggy

from swarmkit.errors import InputError, import_extra
from swarmkit.files import read_text
from swarmkit.kit.arrays import SCORE, Flags, Integers, Reals, Score, Scores
from swarmkit.kit.declare import ANY_SPACE, block, collect, condition, operator, problem
from swarmkit.kit.fields import Sizes, needs, param, provides, scratch, state
from swarmkit.kit.geometry import diversity, is_inside, squared_distance, surely_inside
from swarmkit.kit.individuals import forget, recall, remember, request, resize, swap
from swarmkit.kit.marks import jit
from swarmkit.kit.random import (
    bits,
    cauchy,
    generator,
    integer,
    normal,
    shuffle,
    uniform,
    uniform_pair,
)
from swarmkit.kit.ranking import best_of, better, excess, rank, set_worst, worst_of
from swarmkit.kit.scope import (
    cells,
    columns,
    flat,
    focus_columns,
    focus_progress,
    focus_row,
    focus_rows,
    peers,
    progress,
    rows,
)
from swarmkit.kit.swarm import Swarm

VERSION = 1
"""Rises when the kit gains something. A plugin states the least it needs as `SWARMKIT_KIT`."""

hook = pluggy.HookimplMarker("swarmkit")

__all__ = [
    "ANY_SPACE",
    "SCORE",
    "VERSION",
    "Flags",
    "InputError",
    "Integers",
    "Reals",
    "Score",
    "Scores",
    "Sizes",
    "Swarm",
    "best_of",
    "better",
    "bits",
    "block",
    "cauchy",
    "cells",
    "collect",
    "columns",
    "condition",
    "diversity",
    "excess",
    "flat",
    "focus_columns",
    "focus_progress",
    "focus_row",
    "focus_rows",
    "forget",
    "generator",
    "hook",
    "import_extra",
    "integer",
    "is_inside",
    "jit",
    "needs",
    "normal",
    "operator",
    "param",
    "peers",
    "problem",
    "progress",
    "provides",
    "rank",
    "read_text",
    "recall",
    "remember",
    "request",
    "resize",
    "rows",
    "scratch",
    "set_worst",
    "shuffle",
    "squared_distance",
    "state",
    "surely_inside",
    "swap",
    "uniform",
    "uniform_pair",
    "worst_of",
]
