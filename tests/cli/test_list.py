import json

import pytest

from support import cli, python
from swarmkit.registry import registry


@pytest.mark.parametrize(
    ("kind", "member"),
    [("recipes", "pso"), ("operators", "move"), ("problems", "rastrigin"), ("plugins", "core")],
)
def test_text_and_json_list_the_same(kind, member):
    entries = json.loads(cli("list", kind, "--json").stdout)
    lines = cli("list", kind).stdout.splitlines()
    names = [entry["name"] for entry in entries]
    assert len(lines) == len(names) == len(set(names))
    assert lines[names.index(member)].split()[0] == member


@pytest.mark.parametrize("kind", ["recipe", "operator"])
def test_nothing_is_left_out(kind):
    entries = json.loads(cli("list", f"{kind}s", "--json").stdout)
    assert [entry["name"] for entry in entries] == registry().names(kind)
    assert [entry["name"] for entry in entries if not entry["description"]] == []


def test_an_operator_comes_with_its_parameters():
    entries = json.loads(cli("list", "operators", "--json").stdout)
    (chance,) = (entry for entry in entries if entry["name"] == "chance")
    (parameter,) = chance["parameters"]
    assert (chance["kind"], chance["plugin"]) == ("condition", "core")
    assert parameter.pop("help")
    assert parameter == {"name": "probability", "type": "real", "default": 0.5, "low": 0, "high": 1}


def test_a_slip_gets_the_nearest_name():
    done = cli("list", "recipe")
    assert done.exit_code == 2
    assert "did you mean 'recipes'" in done.stderr


def test_listing_imports_no_compiler():
    script = (
        "import sys; from swarmkit.cli.main import main; "
        "main(['list', 'recipes'], standalone_mode=False); sys.exit('numba' in sys.modules)"
    )
    done = python("-c", script)
    assert (done.returncode, "pso-ring" in done.stdout) == (0, True)
