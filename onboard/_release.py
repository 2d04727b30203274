"""Which safehop this is, so that a flight log can name the code that flew it."""

import functools
import hashlib
from pathlib import Path

VERSION = "0.2.0"


@functools.cache
def release() -> str:
    """The version, and a digest of `onboard` that tells a changed copy from the one released."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:8]}"
