"""The fixed-step process, its link and its flight log. Importing this does not import Numba."""

from onboard._loop.errors import LinkError, LogError
from onboard._loop.link import Link
from onboard._loop.log_reader import is_log, read_log
from onboard._loop.records import BankRecord, CommandRecord, TickRecord
from onboard._loop.wire import read_key

__all__ = [
    "BankRecord",
    "CommandRecord",
    "Link",
    "LinkError",
    "LogError",
    "TickRecord",
    "is_log",
    "read_key",
    "read_log",
]
