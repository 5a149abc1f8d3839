"""`swarmkit schema`."""

import json

import click

from swarmkit.cli.main import plugin_option


@click.command("schema")
@plugin_option
def command() -> None:
    """Print the JSON Schema of recipes, with every installed operator and its parameters.

    Save it to a file and point your editor's TOML support at it, for completion and checks.
    """
    from swarmkit.recipes.schema import recipe_schema

    click.echo(json.dumps(recipe_schema(), indent=2, allow_nan=False))
