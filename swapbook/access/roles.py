"""The ladder of roles. Each may do all that those below it may."""

from enum import StrEnum

from products.core.errors import RefusedError, suggestion


class Role(StrEnum):
    """What a user may do, from the least to the most."""

    viewer = "viewer"
    trader = "trader"
    operations = "operations"
    administrator = "administrator"

    def covers(self, other: "Role") -> bool:
        """Whether this role may do all that `other` may."""
        ladder = list(Role)
        return ladder.index(self) >= ladder.index(other)


def role_from(name: str) -> Role:
    try:
        return Role(str(name).strip().lower())
    except ValueError:
        message = f"{str(name)[:60]!r} is not a role. {suggestion(str(name), Role)}"
        raise RefusedError(message, field="role") from None
