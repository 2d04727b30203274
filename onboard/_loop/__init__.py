"""`safehop-onboard`: the fixed-step process that joins a supervisor, the link and the log."""

from onboard._link import Link, LinkError, read_key  # noqa: F401
from onboard._log import (  # noqa: F401
    BankRecord,
    CommandRecord,
    LogError,
    TickRecord,
    is_log,
    read_log,
)
