"""The close, the sweep and payments, without the imports of every file reader and report."""

from typing import Self

from lifecycle.close.day import CloseResult as CloseResult
from lifecycle.payments.settlement import NetPayment, changed_payments
from operations.controls.summary import open_line
from persistence.store import Store
from swapbook.api.argument_types import File
from swapbook.api.base import Progress, location_from, user_from
from swapbook.api.closing import ClosingMethods


class ClosingApi(ClosingMethods):
    """An open store that can close days."""

    each_close = ClosingMethods._closes

    @classmethod
    def open(cls, db: File | None, user: str | None, progress: Progress | None = None) -> Self:
        """As `swapbook.open`."""
        name = user_from(user)
        return cls(Store.open(location_from(db)), name, progress)

    def changed_payments(self) -> list[NetPayment]:
        """The net payments whose amounts have changed since they were instructed."""
        with self._reading() as view:
            return changed_payments(view)

    def queue_line(self, changed: list[NetPayment]) -> str | None:
        """What is open in the queue, if anything. `changed` is what `changed_payments` gave."""
        with self._reading() as view:
            return open_line(view, None, changed)
