"""Passwords, kept as salted scrypt hashes that carry their own cost."""

import hashlib
import hmac
import secrets
import unicodedata

from products.core.errors import RefusedError

SHORTEST = 12
LONGEST = 256
COST = 2**15, 8, 3  # N, r and p: 32 MB for each attempt


def _derived(password: str, salt: bytes, n: int, r: int, p: int) -> str:
    """The scrypt key of RFC 7914, in hex. The password is normalised, so that it matches however it was typed."""
    text = unicodedata.normalize("NFKC", password).encode(errors="backslashreplace")
    return hashlib.scrypt(text, salt=salt, n=n, r=r, p=p, maxmem=256 * n * r + 2**20, dklen=32).hex()


def hashed(password: str) -> str:
    """What the store keeps of a password: `scrypt$N$r$p$salt$key`."""
    if not SHORTEST <= len(password) <= LONGEST:
        raise RefusedError(f"must be {SHORTEST} to {LONGEST} characters long. A few words do well.", field="password")
    salt = secrets.token_bytes(16)
    return "$".join(("scrypt", *map(str, COST), salt.hex(), _derived(password, salt, *COST)))


def matches(password: str, stored: str | None) -> bool:
    """Takes as long with no hash as with one, so that the time does not tell which names exist."""
    if stored is None:
        _derived(password[:LONGEST], bytes(16), *COST)
        return False
    _, n, r, p, salt, expected = stored.split("$")
    derived = _derived(password[: LONGEST + 1], bytes.fromhex(salt), int(n), int(r), int(p))
    return hmac.compare_digest(derived, expected)
