"""Where the page listens, and the link by which a phone finds it."""

import ipaddress
import os
import re
import socket
import ssl

import ifaddr

from drivers.errors import InputError
from monitor.settings.remote import PageSettings

LOOPBACK = "127.0.0.1"
EVERY_NETWORK = "0.0.0.0"

HIGHEST_PORT = 65535

PLAIN_HTTP = (
    "The page is not encrypted. Whoever can listen in on this network can read the labels and vitals, "
    "take the link, and then acknowledge alarms. Use a network that you trust, or give a certificate."
)


def split_address(address: str) -> tuple[str, int]:
    """The host and the port of `[HOST:]PORT`."""
    found = re.fullmatch(r"(?:\[([\w:.%]+)\]:|([\w.-]+):)?([0-9]{1,5})", address)
    if not found or int(found[3]) > HIGHEST_PORT:
        raise InputError("the page's address must be PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080")
    return found[1] or found[2] or LOOPBACK, int(found[3])


def listen(address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"the page cannot be served on {address} ({cause}); choose another port, or an address of "
            "this computer"
        ) from None
    listener.setblocking(False)
    return listener


def tls_context(settings: PageSettings) -> ssl.SSLContext | None:
    """None for plain HTTP. The key may be in the certificate's file."""
    if not settings.certificate:
        if settings.key:
            raise InputError("the page's key needs its certificate too")
        return None
    for path in filter(None, (settings.certificate, settings.key)):
        if not os.path.isfile(path):
            raise InputError(f"{path}: no such file; name the page's certificate and key")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # Without a password to try, OpenSSL would ask for one on the terminal and wait.
        context.load_cert_chain(settings.certificate, settings.key or None, password="")
    except OSError:
        raise InputError(
            f"{settings.certificate} and its key cannot be used; they must be readable PEM files that "
            "belong together, the key without a password"
        ) from None
    return context


def network_addresses() -> list[str]:
    """This computer's IPv4 addresses that a phone might reach, those of a home network first."""
    found = [one.ip for adapter in ifaddr.get_adapters() for one in adapter.ips if isinstance(one.ip, str)]
    usable = [ip for ip in found if not ip.startswith(("127.", "169.254."))]
    return sorted(usable, key=lambda ip: (not ip.startswith("192.168."), not ip.startswith("10.")))


def link_host(address: str) -> str:
    """The host as a link has it. Nobody can open one that stands for every address."""
    host = split_address(address)[0]
    if host == EVERY_NETWORK:
        return next(iter(network_addresses()), LOOPBACK)
    if host == "::":
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback
