"""The settings of a recipe's `[migration]` table."""

from swarmkit.kit.fields import Param

MIGRATION = {
    "topology": Param(
        "ring",
        "to the next island, to all others, or between the first and each other",
        choices=("ring", "full", "star"),
        type=str,
    ),
    "interval": Param(
        2000, "evaluations that each island makes between migrations", 1, tune=(100, 1e4), type=int
    ),
    "migrants": Param(2, "how many of its best an island sends", 0, tune=(0, 8), type=int),
    "replace": Param(
        "worst", "whom a migrant replaces, if it is better", choices=("worst", "random"), type=str
    ),
}
