"""The part of safehop that designs and checks."""

from typing import TYPE_CHECKING

from ground._api import __all__ as __all__
from ground._api import __dir__ as __dir__
from ground._api import __getattr__ as __getattr__

if TYPE_CHECKING:
    from ground._api import *  # noqa: F403
