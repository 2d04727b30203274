"""The ways in which the link and the flight log can fail."""

from onboard._bank_file import BankError


class LinkError(OSError):
    """The loop cannot be reached, or the address or the key is wrong."""


class LogError(BankError):
    """The file is damaged, is not a flight log, or needs a newer safehop."""
