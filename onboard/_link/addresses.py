"""UDP addresses, and the rule that only loopback may go without a key."""

import ipaddress
import socket
from typing import NamedTuple

from onboard._link.errors import LinkError

DEFAULT = "127.0.0.1:7467"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, address: str | tuple[str, int]) -> "Address":
        """Read HOST:PORT, [IPV6]:PORT, a port alone, which means loopback, or a pair."""
        text = str(Address(*address[:2]) if isinstance(address, tuple) else address).strip()
        host, _, port = text.rpartition(":")
        bracketed = host.startswith("[") and host.endswith("]")
        is_port = port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 2**16
        if not is_port or (":" in host and not bracketed):
            raise LinkError(f"{text!r} is not an address; write HOST:PORT, such as {DEFAULT}")
        host = host[1:-1] if bracketed else host
        return cls("127.0.0.1" if host.lower() in ("", "localhost") else host, int(port))

    @property
    def is_loopback(self) -> bool:
        """False for any name: what it resolves to is in someone else's hands."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def open_socket(address: Address, key: bytes | None, *, listen: bool) -> socket.socket:
    """Return a UDP socket that is bound to the address, or else connected to it."""
    if key is None and not address.is_loopback:
        raise LinkError(
            f"{address} is not a loopback address, so it needs a shared key; give both ends the "
            "same --key-file (make one with `openssl rand -hex 32 > link.key`)"
        )
    udp = None
    try:
        family, kind, _, _, place = socket.getaddrinfo(*address, type=socket.SOCK_DGRAM)[0]
        udp = socket.socket(family, kind)
        (udp.bind if listen else udp.connect)(place)
    except (OSError, ValueError) as error:
        if udp is not None:
            udp.close()
        cause = getattr(error, "strerror", None) or error
        if listen:
            fix = "choose another address with --listen; port 0 takes any free port"
            raise LinkError(f"cannot listen on {address} ({cause}); {fix}") from None
        raise LinkError(f"cannot reach {address} ({cause}); check the address") from None
    return udp
