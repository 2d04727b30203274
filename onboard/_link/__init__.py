"""The protocol over UDP, at both ends. It knows nothing of the log or the loop."""

from onboard._link.client import Link
from onboard._link.errors import LinkError
from onboard._link.wire import read_key

__all__ = ["Link", "LinkError", "read_key"]
