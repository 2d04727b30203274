"""Everything that the kernels read and write, reserved once at load.

Each file declares its tables in a class, which extends those of the files that it uses. A function
names the class that it needs, so the type checker holds it to those tables. Axes: nx states, nu
inputs, ny outputs, s shapes and n nodes.
"""

from onboard._kernels.control.requests import Requests
from onboard._kernels.support.arena import Arena
from onboard._kernels.support.lanes import LANES
from onboard._limits import MAX_INPUTS, MAX_OUTPUTS


def dimensions(nx: int, nu: int, ny: int) -> dict[str, int]:
    """The lengths of the axes that follow from the model's."""
    derived = {"nx+nu": nx + nu, "moved": 2 * nx + 4 * ny, "plane": ny + 1}
    return {
        "nx": nx,
        "nu": nu,
        "ny": ny,
        "padded": nx + -nx % LANES,
        "wide": nx + nu + -(nx + nu) % LANES,
        "sides": 2,
        "corners": 3,
        **derived,
    }


def build_for(nx: int, nu: int, ny: int) -> int:
    return (nx * (MAX_INPUTS + 1) + nu) * (MAX_OUTPUTS + 1) + ny


class Memory(Arena, Requests):
    build: int  # of the unrolled kernels: `build_for` the model's dimensions
