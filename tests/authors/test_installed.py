"""Plugins found through entry points: sound, broken, too new, and at odds with each other."""

import json

import pytest

import swarmkit
from authors.sandbox import NUDGE, NUDGED
from support import cli
from swarmkit import InputError, PluginWarning, Recipe, kit
from swarmkit.registry import registry

READER = """
import swarmkit
from swarmkit import kit

@kit.problem("{}", suffixes=[".pts"])
def read(path, dim):
    return swarmkit.Problem(sum, [(0, 1)] * 4)
"""
RUN_PSO = ("run", "pso", "sphere", "--dim", 2, "--evals", 50)


def listed(kind):
    done = cli("list", kind, "--json")
    assert done.exit_code == 0, done.stderr
    return {entry["name"]: entry for entry in json.loads(done.stdout)}


def test_an_installed_plugin_is_like_a_built_in(sandbox):
    sandbox.install("good", NUDGE + READER.format("points"))
    assert listed("plugins")["good"] == {
        "name": "good",
        "distribution": "good",
        "version": "2.5",
        "operators": ["nudge"],
        "recipes": [],
        "problems": ["points"],
        "error": "",
        "clashes": [],
    }
    assert swarmkit.problem("any.pts").dim == 4
    assert "nudge" in cli("schema").stdout
    assert cli("check", sandbox.write("nudged.toml", NUDGED)).exit_code == 0


@pytest.mark.parametrize(
    ("ending", "reason"),
    [
        ("import no_such_library", "ModuleNotFoundError: No module named 'no_such_library'"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("@kit.hook\ndef swarmkit_problems(): 1 / 0", "ZeroDivisionError"),
        (f"SWARMKIT_KIT = {kit.VERSION + 1}", f"needs kit version {kit.VERSION + 1}"),
    ],
)
def test_a_broken_plugin_is_reported_and_skipped(sandbox, ending, reason):
    sandbox.install("broken", NUDGE + ending)
    with pytest.warns(PluginWarning, match=f"plugin broken was skipped: .*{reason}"):
        registry()
    assert cli(*RUN_PSO).exit_code == 0
    assert reason in listed("plugins")["broken"]["error"]
    assert reason in cli("list", "plugins").stdout
    with pytest.raises(InputError, match=r"unknown operator 'nudge'.*failed to load: broken"):
        Recipe.from_toml(NUDGED)


@pytest.mark.filterwarnings("always")
def test_the_command_line_warns_in_one_line_and_keeps_its_json_clean(sandbox):
    sandbox.install("broken", "1 / 0")
    done = cli("list", "recipes", "--json")
    assert (
        done.stderr == "warning: plugin broken was skipped: ZeroDivisionError: division by zero\n"
    )
    assert json.loads(done.stdout)


def test_a_contested_name_is_an_error_only_for_those_who_use_it(sandbox):
    sandbox.install("first", NUDGE)
    sandbox.install("second", NUDGE + NUDGE.replace("Nudge", "Shove").replace("nudge", "shove"))
    clash = "the operator name 'nudge' is claimed by the plugins first and second"
    with pytest.warns(PluginWarning, match=clash):
        registry()
    with pytest.raises(InputError, match=clash):
        Recipe.from_toml(NUDGED)
    assert clash in cli("show", "nudge").stderr
    assert cli("list", "plugins").stdout.count(clash) == 2
    assert clash in listed("plugins")["first"]["clashes"][0]
    assert {"nudge", "shove"} & set(listed("operators")) == {"shove"}
    assert cli(*RUN_PSO).exit_code == cli("schema").exit_code == cli("check", "pso").exit_code == 0


def test_a_built_in_name_cannot_be_taken_over(sandbox):
    sandbox.install("usurper", NUDGE.replace('"nudge"', '"move"'))
    with pytest.warns(PluginWarning):
        registry()
    assert "claimed by the plugins pso and usurper" in listed("recipes")["pso"]["error"]
    assert cli(*RUN_PSO).exit_code == 2


def test_two_readers_cannot_share_a_suffix(sandbox):
    sandbox.install("first", READER.format("points"))
    sandbox.install("second", READER.format("spots"))
    with pytest.warns(PluginWarning, match=r"'\.pts' is claimed by the plugins first and second"):
        registry()
    with pytest.raises(InputError):
        swarmkit.problem("any.pts")


def test_a_faulty_recipe_is_listed_as_such(sandbox):
    path = sandbox.write("faulty.toml", NUDGED)
    hook = f"from swarmkit import kit\nswarmkit_recipes = kit.hook(lambda: [{str(path)!r}])"
    sandbox.install("careless", hook)
    assert "unknown operator 'nudge'" in listed("recipes")["faulty"]["error"]
    assert "broken: faulty: loop step 2" in cli("list", "recipes").stdout
