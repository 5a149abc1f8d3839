"""The settings of a recipe's `[migration]` table."""

from swarmkit.kit.fields import Param

MIGRATION = {
    "topology": Param(
        "ring", "which islands send to which", choices=("ring", "full", "star"), type=str
    ),
    "interval": Param(2000, "evaluations that each island makes between migrations", 1, type=int),
    "migrants": Param(2, "how many of its best an island sends", 0, type=int),
    "replace": Param("worst", "whom a migrant replaces", choices=("worst", "random"), type=str),
}
