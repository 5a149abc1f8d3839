"""A working folder and a registry that one test may change."""

import functools
import sys
import textwrap

import pytest

from swarmkit import registry

NUDGE = '''\
from swarmkit import kit


@kit.operator("nudge", reads=["position"], writes=["position"])
class Nudge:
    """Put every coordinate at one value."""

    gain: float = kit.param(1.0, low=0, high=2, help="a factor")

    def step(self, swarm):
        for i in kit.rows(swarm):
            for j in kit.columns(swarm):
                swarm.position[i, j] = 0.25 * self.gain
'''
NUDGED = 'format = 1\npopulation = 3\nloop = ["init.uniform", "nudge", "evaluate"]\n'


class Sandbox:
    def __init__(self, folder):
        self.folder, self.site = folder, folder / "site"

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    def install(self, name, source):
        """Lay a one-module plugin out as an installer would. Do it before using the registry."""
        self.write(f"site/{name}.py", source)
        info = f"site/{name}-2.5.dist-info"
        self.write(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 2.5\n")
        self.write(f"{info}/entry_points.txt", f"[swarmkit]\n{name} = {name}\n")


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    made = Sandbox(tmp_path)
    made.site.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(made.site)
    monkeypatch.setattr(registry, "_installed", functools.cache(registry._installed.__wrapped__))
    yield made
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
