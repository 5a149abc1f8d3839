"""`swarmkit list`."""

import json
from typing import Any

import click

from swarmkit import values
from swarmkit.cli.main import plugin_option


@click.command("list")
@click.argument("kind", metavar="recipes|operators|problems|plugins")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON array of objects.")
@plugin_option
def command(kind: str, as_json: bool) -> None:
    """List what is installed. `swarmkit show NAME` tells more about one."""
    from swarmkit.cli.catalogue import LISTS
    from swarmkit.cli.describing import aligned

    kind = values.choice(kind, "list", LISTS)
    entries = LISTS[kind]()
    if as_json:
        click.echo(json.dumps(entries, indent=2, allow_nan=False))
    else:
        click.echo("\n".join(aligned([_row(kind, entry) for entry in entries])))


def _row(kind: str, entry: dict[str, Any]) -> list[str]:
    from swarmkit.cli.catalogue import spaces_in_words

    error = entry.get("error") and "broken: " + " ".join(entry["error"].split())
    if kind == "recipes":
        return [entry["name"], spaces_in_words(entry["spaces"]), error or entry["description"]]
    if kind == "operators":
        return [entry["name"], entry["kind"], entry["description"]]
    if kind == "problems":
        return [entry["usage"], "".join(entry["aliases"][:1]), entry["description"]]
    offered = ((len(entry[key]), key) for key in ("operators", "recipes", "problems"))
    counts = ", ".join(f"{n} {key if n > 1 else key[:-1]}" for n, key in offered if n)
    state = "; ".join([error or counts or "nothing", *(f"clash: {c}" for c in entry["clashes"])])
    return [entry["name"], f"{entry['distribution']} {entry['version']}".strip(), state]
