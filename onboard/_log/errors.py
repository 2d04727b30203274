"""The way in which a flight log can fail."""

from onboard._bank.file import BankError


class LogError(BankError):
    """The file is damaged, is not a flight log, or needs a newer safehop."""
