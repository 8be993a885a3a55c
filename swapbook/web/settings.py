"""Where the server listens, and the names by which it may be called."""

import ipaddress
import re
from dataclasses import dataclass

from products.core.errors import RefusedError

_PUBLIC_URL = re.compile(r"https?://(?:[a-z0-9.-]+|\[[0-9a-f:]+\])(?::[0-9]{1,5})?")
_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "[::1]")


def without_port(authority: str) -> str:
    return re.sub(r":[0-9]*$", "", authority.lower())


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = 8000
    public_url: str | None = None
    proxies: tuple[str, ...] = ()
    upload_megabytes: int = 100

    def __post_init__(self) -> None:
        if self.public_origin and not _PUBLIC_URL.fullmatch(self.public_origin):
            raise RefusedError("--public-url: give a scheme and a host with no path, like https://swaps.example.com.")
        if self.host_in_url not in _LOOPBACK_NAMES and not self.public_url:
            raise RefusedError("--host: beyond loopback, also give --public-url, the address that browsers will use.")
        for proxy in self.proxies:
            try:
                ipaddress.ip_network(proxy)
            except ValueError:
                raise RefusedError(f"--proxy: {proxy[:60]!r} is not an IP address or a network.") from None

    @property
    def host_in_url(self) -> str:
        return f"[{self.host}]" if ":" in self.host else self.host

    @property
    def public_origin(self) -> str | None:
        """As a browser writes it: without the scheme's usual port."""
        url = self.public_url and self.public_url.strip().lower().rstrip("/")
        return url and url.removesuffix(":443" if url.startswith("https:") else ":80")

    @property
    def is_secure(self) -> bool:
        return (self.public_origin or "").startswith("https:")

    def answers_to(self, host_header: str) -> bool:
        public = [without_port(self.public_origin.partition("//")[2])] if self.public_origin else []
        return without_port(host_header) in (*_LOOPBACK_NAMES, *public)
