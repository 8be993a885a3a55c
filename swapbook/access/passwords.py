"""Passwords, kept as salted scrypt hashes that carry their own cost."""

import hashlib
import hmac
import secrets
import unicodedata

from products.core.errors import RefusedError

SHORTEST, LONGEST = 12, 256
COST = 2**15, 8, 3  # N, r and p: 32 MB for each attempt


def _derived(password: str, salt: bytes, n: int, r: int, p: int) -> str:
    text = unicodedata.normalize("NFKC", password).encode(errors="backslashreplace")
    return hashlib.scrypt(text, salt=salt, n=n, r=r, p=p, maxmem=256 * n * r + 2**20, dklen=32).hex()


def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise RefusedError(f"password: must be {SHORTEST} to {LONGEST} characters long. A few words do well.")
    salt = secrets.token_bytes(16)
    return "$".join(("scrypt", *map(str, COST), salt.hex(), _derived(password, salt, *COST)))


def matches(password: str, stored: str | None) -> bool:
    """Takes as long with no hash as with one, so that the time does not tell which names exist."""
    if stored is None:
        _derived(password[:LONGEST], bytes(16), *COST)
        return False
    _, n, r, p, salt, expected = stored.split("$")
    found = _derived(password[: LONGEST + 1], bytes.fromhex(salt), int(n), int(r), int(p))
    return hmac.compare_digest(found, expected)
