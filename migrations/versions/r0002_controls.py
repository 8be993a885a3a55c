"""The format of a store with controls: the queue, take-on and sign-off.

Earlier releases know none of these and would write past them, so they must refuse the store.
"""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """The controls are kept in `records`, so the tables stay as they are."""
