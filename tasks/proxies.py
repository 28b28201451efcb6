"""The environment's proxy settings, in the forms that httpx can read. Prefect uses httpx too."""

from __future__ import annotations

import ipaddress
import os
import re
from typing import TYPE_CHECKING, Any

from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    import httpx

_EXEMPTIONS = ("no_proxy", "NO_PROXY")
_PROXIES = ("http_proxy", "https_proxy", "all_proxy")
_HOST = re.compile(r"(\w+://)?([\w.*-]+|\[[\da-fA-F:.]+\])(:\d+)?(/\d*)?", re.ASCII)

Network = ipaddress.IPv4Network | ipaddress.IPv6Network


def mend_no_proxy() -> None:
    """Respell the entries of ``NO_PROXY`` on which httpx would refuse to make any client."""
    for name in _EXEMPTIONS:
        entries = _entries(name)
        if (mended := [new for entry in entries if (new := _respelt(entry))]) != entries or (
            " " in os.environ.get(name, "")
        ):
            os.environ[name] = ",".join(mended)


def has_proxy() -> bool:
    """Whether the environment names a proxy."""
    return any(name.lower() in _PROXIES and value for name, value in os.environ.items())


def http_client(host: str = "", **options: Any) -> httpx.Client:
    """A client for ``host`` that follows the environment's proxies and certificates."""
    import httpx

    mend_no_proxy()
    direct = f"all://[{host}]" if ":" in host else f"all://{host}"
    try:
        return httpx.Client(mounts={direct: None} if _in_exempt_range(host) else None, **options)
    except ImportError:
        cause = "a SOCKS proxy is set, which needs: pip install 'httpx[socks]'"
    except (httpx.InvalidURL, ValueError):  # their text may hold the proxy's password
        cause = "HTTPS_PROXY, HTTP_PROXY, ALL_PROXY or NO_PROXY holds an address that is not valid"
    except OSError as error:
        cause = f"the certificates in SSL_CERT_FILE cannot be read: {error.strerror}"
    raise UserError(cause)


def _entries(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def _respelt(entry: str) -> str | None:
    network = _network(entry)
    if network and network.version == 6:
        first = network.network_address
        return str(first) if network.num_addresses == 1 else f"all://[{first}]/{network.prefixlen}"
    if not _HOST.fullmatch(entry):
        return None
    return f"all://{entry}" if entry.startswith("[") else entry


def _network(entry: str) -> Network | None:
    bare = re.sub(r"^all://|%[^\]/]*|[\[\]]", "", entry)
    try:
        return None if "]:" in entry else ipaddress.ip_network(bare, strict=False)
    except ValueError:
        return None


def _in_exempt_range(host: str) -> bool:
    """httpx takes a range such as 10.0.0.0/8 for its first address alone."""
    address = _network(host)
    ranges = map(_network, _entries("no_proxy") or _entries("NO_PROXY"))
    return address is not None and any(r and address.network_address in r for r in ranges)
