"""Writes the reference pages beside this file from what swarmkit's own plugins declare.

Run `python docs/reference/generate.py` after changing an operator, a recipe or a problem.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import swarmkit
from swarmkit.cli import catalogue, describing
from swarmkit.registry import registry

FOLDER = Path(__file__).parent
NOTICE = "<!-- Written by generate.py from the registry; do not edit. -->"
KINDS = {"operator": "Steps", "block": "Blocks", "condition": "Conditions"}


def ours(entries: list[catalogue.Entry]) -> list[catalogue.Entry]:
    """Other installed plugins must not change the pages."""
    own = {each["name"] for each in catalogue.plugins() if each["distribution"] == "swarmkit-opt"}
    return [entry for entry in entries if entry.get("plugin") in own]


def escaped(text: str) -> str:
    """Formulas keep their stars and brackets; `code` stays code."""
    return re.sub(r"`[^`]*`|([*<_\\])", lambda found: "\\" * bool(found[1]) + found[0], text)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    cells = ([escaped(" ".join(c.split())).replace("|", r"\|") for c in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def link(name: str) -> str:
    return f"[`{name}`](#{name.replace('.', '')})"


def operators_page() -> Iterator[str]:
    yield "# Operators"
    yield (
        "Every built-in step, block and condition; `swarmkit show NAME` prints the same. Any real "
        "parameter also takes a schedule, such as `{ from = 0.9, to = 0.4 }`. *Needs* are arrays "
        "that an earlier step or the problem must provide; [the kit](../kit.md) explains the rest."
    )
    entries = ours(catalogue.operators())
    for kind, title in KINDS.items():
        yield f"## {title}"
        rows = [(link(e["name"]), e["description"]) for e in entries if e["kind"] == kind]
        yield table(("Name", "What it does"), rows)
    yield "## Details"
    for entry in entries:
        operator = registry().find("operator", entry["name"])
        yield f"### {operator.name}"
        yield from map(paragraph, operator.doc.split("\n\n"))
        if rows := describing.parameter_rows(operator):
            coded = [(f"`{name}`", f"`{default}`", *rest) for name, default, *rest in rows]
            yield table(("Parameter", "Default", "Allowed", "Meaning"), coded)
        facts = {"Kind": operator.kind, **describing.operator_facts(operator)}
        yield " · ".join(f"**{key}:** {escaped(fact)}" for key, fact in facts.items())


def paragraph(text: str) -> str:
    """One that is a formula keeps its lines."""
    is_formula = " = " in re.sub("`[^`]*`", "", text) and not text.rstrip().endswith((".", ":"))
    return f"```text\n{text}\n```" if is_formula else escaped(text)


def recipes_page() -> Iterator[str]:
    yield "# Recipes"
    yield (
        "Every built-in recipe, with the value of each parameter; `swarmkit show NAME` prints the "
        "same, and `swarmkit new recipe MINE --from NAME` makes a copy to edit. The steps are "
        "described under [operators](operators.md)."
    )
    recipes = [swarmkit.Recipe.load(entry["name"]) for entry in ours(catalogue.recipes())]
    rows = [(link(each.name), each.description, catalogue.suits(each)) for each in recipes]
    yield table(("Name", "What it is", "Suits"), rows)
    for recipe in recipes:
        yield f"## {recipe.name}"
        yield escaped(recipe.description)
        yield f"```text\n{describing.recipe_tree(recipe)}\n```"
        for label, text in (("Source", recipe.source), ("Notes", recipe.notes)):
            if text:
                yield f"**{label}:** {escaped(text.strip())}"


def problems_page() -> Iterator[str]:
    yield "# Problems"
    yield (
        "The built-in problems and file readers, as `swarmkit run` and `swarmkit.problem` take "
        "them. `swarmkit show NAME --dim N` gives one's bounds and best value."
    )
    rows = [
        (f"`{e['usage']}`", ", ".join(f"`{alias}`" for alias in e["aliases"]), e["description"])
        for e in ours(catalogue.problems())
    ]
    yield table(("Name", "Also", "What it is"), rows)


PAGES = {"operators.md": operators_page, "recipes.md": recipes_page, "problems.md": problems_page}


def page(name: str) -> str:
    return "\n\n".join([NOTICE, *filter(None, PAGES[name]())]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (FOLDER / name).write_text(page(name), encoding="utf-8", newline="\n")
