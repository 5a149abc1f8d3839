"""`swarmkit plot`."""

from pathlib import Path
from typing import Any

import click

from swarmkit.cli.main import plugin_option, say
from swarmkit.cli.options import COUNT, announcing_compilation


@click.command("plot")
@click.argument("folder", type=Path, metavar="DIR")
@click.option("--animate", "gif", type=Path, metavar="FILE.gif", help="For a run with --trace.")
@click.option("--frames", type=COUNT, default=80, show_default=True, help="The most in the GIF.")
@click.option("--problem", help="Your own problem, to be evaluated for the landscape.")
@click.option("--variables", metavar="A,B", help="The two to show, by name or index from 0.")
@click.option("--out", type=Path, metavar="DIR", help="For the pictures; by default DIR itself.")
@click.option(
    "--format",
    "suffix",
    type=click.Choice(["png", "svg", "pdf"], case_sensitive=False),
    default="png",
    show_default=True,
)
@plugin_option
def command(variables: str | None, **given: Any) -> None:
    """Draw all that suits the run, the runs or the study in DIR.

    No code that the folder names is run: for the landscape of your own problem, give --problem.
    """
    from swarmkit.study.gallery import Gallery

    parts = [part.strip() for part in variables.split(",")] if variables else []
    chosen = [int(part) if part.isdecimal() and len(part) < 12 else part for part in parts]
    with announcing_compilation():
        for path in Gallery(variables=chosen or None, say=say, **given).written():
            click.echo(path)
