"""Steps that Python calls on a swarm, outside any recipe."""

from typing import Any, cast

import numpy as np

from swarmkit.compiler.calls import invoke
from swarmkit.compiler.struct import struct_class
from swarmkit.engine.job import Debug
from swarmkit.engine.kernels import address_of_step, layout_of
from swarmkit.kit.declare import Operator, declaration


class OwnStep:
    """An operator's class, with the arrays and numbers that it gets as `self`."""

    def __init__(self, cls: type, swarm: Any, debug: Debug, **fields: Any) -> None:
        operator = cast(Operator, declaration(cls))
        self.state, self._swarm, self._kernel = struct_class(layout_of(operator))(), swarm, None
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                self.state.bind(name, value)
            else:
                setattr(self.state, name, value)
        if debug == "python":
            self._kernel = operator.kernel
        else:
            self._call = (address_of_step(operator, bool(debug)), self.state.address, swarm.address)

    def __call__(self) -> None:
        if self._kernel is None:
            invoke(*self._call)
        else:
            with np.errstate(all="ignore"):
                self._kernel(self.state, self._swarm)
