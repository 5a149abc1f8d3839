"""A recipe, as checked data."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs

from swarmkit.kit.declare import Operator
from swarmkit.recipes.schedule import Schedule
from swarmkit.recipes.sizing import Case, Population
from swarmkit.registry import registry

FORMAT = 1
_MOST_REMEMBERED = 256
_SCALARS = {bool, int, float, str}
NESTED = ("when", "unless", "steps", "until", "otherwise")


@attrs.frozen
class Step:
    """An operator, a condition, a block, a plain group of steps, or another recipe."""

    id: str
    operator: Operator | None = None
    params: Mapping[str, Any] = attrs.field(factory=dict)
    """Only those that the recipe gives."""
    enabled: bool = True
    when: tuple["Step", ...] = ()
    unless: tuple["Step", ...] = ()
    steps: tuple["Step", ...] = ()
    until: tuple["Step", ...] = ()
    otherwise: tuple["Step", ...] = ()
    recipe: "Recipe | None" = None
    fresh: bool = False
    place: str = attrs.field(default="", eq=False)
    """Where it stands, for messages."""

    @property
    def effective(self) -> dict[str, Any]:
        """Every parameter, with its default if the recipe gives none."""
        declared = self.operator.params if self.operator else {}
        return {name: self.params.get(name, param.default) for name, param in declared.items()}

    def to_table(self, defaults: bool = False) -> str | dict[str, Any]:
        table: dict[str, Any] = {"use": self.operator.name} if self.operator else {}
        if self.id != (default_id(self.operator.name) if self.operator else ""):
            table["id"] = self.id
        if not self.enabled:
            table["enabled"] = False
        for name, value in (self.effective if defaults else self.params).items():
            plain = list(value) if isinstance(value, tuple) else value
            table[name] = value.to_table() if isinstance(value, Schedule) else plain
        for key in NESTED:
            if nested := getattr(self, key):
                table[key] = [step.to_table(defaults) for step in nested]
        if self.recipe:
            table["recipe"] = self.recipe.to_table(defaults)
        if self.fresh:
            table["fresh"] = True
        return str(table["use"]) if list(table) == ["use"] else table


@attrs.frozen
class Recipe:
    """An algorithm. Make one with `load`, `from_toml` or `from_table`; it never changes."""

    name: str = attrs.field(eq=False)
    population: Population
    setup: tuple[Step, ...] = attrs.field(repr=False)
    loop: tuple[Step, ...] = attrs.field(repr=False)
    description: str = ""
    source: str = attrs.field(default="", repr=False)
    notes: str = attrs.field(default="", repr=False)
    cases: tuple[Case, ...] = attrs.field(default=(), repr=False)
    islands: tuple[Step, ...] = attrs.field(default=(), repr=False)
    migration: Mapping[str, Any] = attrs.field(factory=dict, repr=False)
    origin: str = attrs.field(default="", eq=False, repr=False)
    """The file or name that messages give."""
    memo: dict[Any, Any] = attrs.field(factory=dict, init=False, eq=False, repr=False)

    @staticmethod
    def load(recipe: "str | os.PathLike[str] | Recipe") -> "Recipe":
        """The recipe with this name, or in this file."""
        from swarmkit.recipes.parser import load

        return load(recipe)

    @staticmethod
    def from_table(table: Mapping[str, Any], name: str = "recipe") -> "Recipe":
        """A recipe from what a TOML parser would give."""
        from swarmkit.recipes.parser import parse

        return parse(table, name)

    @staticmethod
    def from_toml(text: str, name: str = "recipe") -> "Recipe":
        from swarmkit.files import parse_toml

        return Recipe.from_table(parse_toml(text, name), name)

    def with_settings(self, settings: Mapping[str, Any] | None) -> "Recipe":
        """A copy with changes such as `{"population": 50, "velocity.inertia": 0.6}`."""
        from swarmkit.recipes.parser import with_settings

        if settings is None or settings == {}:
            return self
        if not isinstance(settings, dict) or not set(map(type, settings.values())) <= _SCALARS:
            return with_settings(self, settings)
        key = ("settings", registry().revision, *((k, type(v), v) for k, v in settings.items()))
        return self._remembered(key, lambda: with_settings(self, settings))

    def _remembered(self, key: object, make: Callable[[], "Recipe"]) -> "Recipe":
        """Reading and planning a recipe again would cost more than a short run."""
        found: Recipe | None = self.memo.get(key)
        if found is None:
            if len(self.memo) > _MOST_REMEMBERED:
                self.memo.clear()
            found = self.memo[key] = make()
        return found

    def fitted(self, dim: int, max_evals: int | None) -> "Recipe":
        """A copy for one size of run: cases applied, disabled steps gone, populations fixed."""
        return self._remembered(("fitted", dim, max_evals), lambda: self._fit(dim, max_evals))

    def _fit(self, dim: int, max_evals: int | None) -> "Recipe":
        case = next((case for case in self.cases if case.fits(dim, max_evals)), None)
        plain = attrs.evolve(self, cases=()).with_settings(case.settings if case else None)
        islands = max(sum(step.enabled for step in plain.islands), 1)
        return attrs.evolve(
            plain,
            population=Population(plain.population.size(dim, max_evals)),
            setup=_fitted(plain.setup, dim, max_evals),
            loop=_fitted(plain.loop, dim, max_evals),
            islands=_fitted(plain.islands, dim, max_evals and max(max_evals // islands, 1)),
        )

    def walk(self) -> Iterator[Step]:
        """Every step and condition, those of included recipes and islands too."""
        return walk((*self.setup, *self.loop, *self.islands))

    def to_table(self, defaults: bool = False) -> dict[str, Any]:
        """The recipe with all it includes; with `defaults`, every parameter is spelt out."""
        table: dict[str, Any] = {"format": FORMAT}
        for key in ("description", "source", "notes"):
            if text := getattr(self, key):
                table[key] = text
        if self.islands:
            table["migration"] = dict(self.migration)
        else:
            table["population"] = self.population.to_table()
        for key in ("setup", "loop", "islands"):
            if steps := getattr(self, key):
                table[key] = [step.to_table(defaults) for step in steps]
        if self.cases:
            table["cases"] = [case.to_table() for case in self.cases]
        return table

    def to_toml(self, defaults: bool = False) -> str:
        from swarmkit.recipes.writer import to_toml

        return to_toml(self.to_table(defaults))

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process must look the operators up among its own plugins.
        return Recipe.from_table, (self.to_table(), self.name)


def default_id(name: str) -> str:
    return name.partition(".")[0]


def walk(steps: Iterable[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        for key in NESTED:
            yield from walk(getattr(step, key))
        if step.recipe:
            yield from step.recipe.walk()


def _fitted(steps: tuple[Step, ...], dim: int, max_evals: int | None) -> tuple[Step, ...]:
    return tuple(
        attrs.evolve(
            step,
            recipe=step.recipe and step.recipe.fitted(dim, max_evals),
            **{key: _fitted(getattr(step, key), dim, max_evals) for key in NESTED},  # type: ignore[arg-type]
        )
        for step in steps
        if step.enabled
    )
