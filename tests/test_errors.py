import pytest

from swarmkit import InputError, kit


@pytest.mark.parametrize("kind", [InputError, ImportError])
def test_a_missing_extra_gives_the_command_that_installs_it(kind):
    with pytest.raises(kind, match=r'pip install "\.\[plot\]"'):
        kit.import_extra("no_such_package.part", "plot")
