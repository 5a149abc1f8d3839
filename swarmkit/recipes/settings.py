"""Applies `id.parameter = value` settings to a recipe's table."""

from collections.abc import Iterator, Mapping
from typing import Any

from swarmkit import values
from swarmkit.errors import InputError, brief, canonical, unknown
from swarmkit.recipes.migration import MIGRATION
from swarmkit.recipes.model import NESTED, Recipe, Step, default_id
from swarmkit.registry import registry

Table = dict[str, Any]


def applied(recipe: Recipe, settings: Mapping[str, Any]) -> Table:
    """The recipe's table with the settings in it. They take precedence over its cases."""
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be a table of names and values, got {brief(settings)}")
    table = recipe.to_table()
    # A swapped operator must be in place before its parameters are set.
    for key in sorted(settings, key=lambda key: not canonical(str(key)).endswith(".use")):
        name = canonical(values.text(key, "a setting's name"))
        if not _apply(table, name, settings[key]):
            raise InputError(f"{recipe.origin}: {_unknown_setting(recipe, key)}")
    return table


def _unknown_setting(recipe: Recipe, key: str) -> str:
    names = list(addresses(recipe))
    step = canonical(key).rpartition(".")[0]
    same_step = [name for name in names if canonical(name).rpartition(".")[0] == step]
    return unknown("setting", key, same_step if step and same_step else names)


def addresses(recipe: Recipe) -> dict[str, Step | None]:
    """Every setting of a recipe's population, migration and parameters, with its step."""
    found: dict[str, Step | None] = {}
    if recipe.islands:
        found.update({f"migration.{key}": None for key in MIGRATION})
    else:
        found["population"] = None
    for step in _own_steps((*recipe.setup, *recipe.loop, *recipe.islands)):
        found.update({f"{step.id}.{name}": step for name in step.effective})
        if step.recipe:
            inner = addresses(step.recipe)
            if not step.fresh and not recipe.islands:
                inner.pop("population", None)
            found.update({f"{step.id}.{key}": at for key, at in inner.items()})
    return found


def _own_steps(steps: tuple[Step, ...]) -> Iterator[Step]:
    for step in steps:
        yield step
        for key in NESTED:
            yield from _own_steps(getattr(step, key))


def _apply(table: Table, key: str, value: Any) -> bool:
    """Set `key` wherever it applies, and say whether it applied anywhere."""
    head, _, rest = key.partition(".")
    for case in table.get("cases", []):
        case["settings"] = {
            name: held
            for name, held in case["settings"].items()
            if canonical(name) != key and not (rest == "use" and default_id(name) == head)
        }
    if key == "population":
        for island in table.get("islands", []):
            _apply(island["recipe"], key, value)
        table.update({} if "islands" in table else {key: value})
        return True
    if head == "migration" and rest in MIGRATION and "islands" in table:
        table["migration"][rest] = value
        return True
    steps = [step for step in _step_tables(table) if _id_of(step) == head]
    if rest == "population" and "islands" not in table:  # others work on the outer population
        steps = [step for step in steps if step.get("fresh") or "recipe" not in step]
    if rest == "use" and len({step.get("use") for step in steps}) > 1:
        raise InputError(f"{key} is ambiguous: several steps have the id {head!r}; give one an id")
    return sum(_apply_to_step(step, rest, value) for step in steps) > 0


def _id_of(step: Table) -> str:
    return canonical(step.get("id", default_id(step.get("use", ""))))


def _step_tables(table: Table) -> Iterator[Table]:
    for key in ("setup", "loop", "islands", *NESTED):
        steps = table.get(key, [])
        for index, step in enumerate(steps):
            steps[index] = {"use": step} if isinstance(step, str) else step
            yield steps[index]
            yield from _step_tables(steps[index])


def _apply_to_step(step: Table, key: str, value: Any) -> bool:
    if key == "enabled":
        step[key] = value
        return True
    if "recipe" in step:
        return _apply(step["recipe"], key, value)
    if "use" not in step:
        return False
    params = registry().find("operator", step["use"]).params
    if key == "use":
        replacement = registry().find("operator", values.text(value, "use"))
        for name in set(params) - set(replacement.params):
            step.pop(name, None)
        step.update(id=_id_of(step), use=replacement.name)
        return True
    named = [name for name in params if canonical(name) == key]
    step.update(dict.fromkeys(named, value))
    return bool(named)
