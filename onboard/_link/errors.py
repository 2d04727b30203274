"""The way in which the link can fail."""


class LinkError(OSError):
    """The loop cannot be reached, or the address or the key is wrong."""
