"""Small kernels with a fault, which pass for files of one of the kernels' parts."""

import sys
from types import ModuleType

from onboard._kernels.support.pieces import IS_INLINED

_FILE = """
from onboard._arrays import Array
from onboard._kernels.control.executive import replan_fully
from onboard._kernels.core.certificate import cap_clear, enter
from onboard._kernels.core.model import move
from onboard._kernels.core.states import fire, has_plan
from onboard._kernels.geometry.motions import chord_of_step
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.lanes import splat, store

def lent(m) -> Array:
    return m.node_u[0]

def culprit(m) -> None:
    {}
"""


def planter(folder, monkeypatch):
    def plant(part, line, **names):
        """The kernel whose body is this line, and the file and number of the line."""
        path, text = folder / f"{part}.py", _FILE.format(line)
        path.write_text(text)
        module = ModuleType(f"onboard._kernels.{part}.planted")
        vars(module).update(names, __file__=str(path))
        exec(compile(text, str(path), "exec"), vars(module))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        for piece in module.lent, module.culprit:
            monkeypatch.setitem(IS_INLINED, piece, False)
        return module.culprit, f"{path}:{len(text.splitlines())}"

    return plant
