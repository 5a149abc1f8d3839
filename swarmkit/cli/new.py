"""`swarmkit new`."""

import shlex
from pathlib import Path

import click

from swarmkit.cli.main import plugin_option
from swarmkit.cli.options import parse_settings


@click.group("new")
def command() -> None:
    """Start a recipe or a plugin. Nothing that exists is overwritten."""


@command.command()
@click.argument("name")
@click.option("--from", "model", default="pso", metavar="RECIPE", help="What to copy [pso].")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change the copy.")
@plugin_option
def recipe(name: str, model: str, settings: tuple[str, ...]) -> None:
    """Write NAME.toml, a copy of another recipe to edit."""
    from swarmkit.cli.scaffold import write_recipe

    path = write_recipe(name, model, parse_settings(settings))
    click.echo(f"wrote {path}; edit it, then: swarmkit check {shlex.quote(str(path))}")


@command.command()
@click.argument("name")
def plugin(name: str) -> None:
    """Write the folder NAME: a package with an operator, a recipe, a README and tests."""
    from swarmkit.cli.scaffold import write_plugin

    recipe_name = write_plugin(Path(name))
    steps = [
        f"cd {shlex.quote(name)}",
        'pip install -e ".[test]"',
        "pytest",
        f"swarmkit run {recipe_name} rastrigin --dim 10",
    ]
    click.echo("\n  ".join([f"wrote the folder {name}; next:", *steps]))
