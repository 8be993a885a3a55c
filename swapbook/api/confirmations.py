"""Confirmations and notes."""

from collections.abc import Sequence
from typing import Literal

from operations.confirmations.notes import Note, add_notes
from operations.confirmations.statuses import STATUSES, ConfirmResult, backlog, named_trades, record_status
from persistence.journal.unit_of_work import required_reason
from products.core.errors import RefusedError
from swapbook.api.argument_types import DateLike
from swapbook.api.arguments import choice_from, day_from, flattened, name_from
from swapbook.api.base import Methods


class ConfirmationMethods(Methods):
    """What is said about a trade outside its terms. None of it makes a version, or waits for approval."""

    def confirm(
        self,
        trade_ids: str | Sequence[str] = (),
        *,
        status: Literal["sent", "confirmed", "disputed", "unconfirmed"],
        reason: str | None = None,
        if_version: int | None = None,
        traded_by: DateLike | None = None,
        counterparty: str | None = None,
    ) -> ConfirmResult:
        """Records where the confirmations of all these trades stand, or of none. An economic change reopens one.

        In place of ids, `traded_by` takes every deal up to that date that is still open and is not disputed, with any
        one `counterparty`. `unconfirmed` takes back a status that was recorded by mistake.
        """
        choice_from(str(status), "status", STATUSES)
        names = [name_from(str(trade_id), "trade_ids") for trade_id in flattened([trade_ids])]
        day = day_from(traded_by, "traded_by")
        party = name_from(counterparty, "counterparty")
        why = required_reason(reason) if reason else ""
        if bool(names) == (day is not None):
            raise RefusedError("name the trades, or give `traded_by`, but not both.")
        if party and names:
            raise RefusedError("goes with `traded_by`. Leave it out.", field="counterparty")
        if if_version is not None and not names:
            raise RefusedError("is for one trade. Name one, or leave it out.", field="if_version")
        with self._writing() as work:
            trades = named_trades(work, names, if_version) if day is None else backlog(work, party, day)
            return record_status(work, trades, status, why)

    def note(self, trade_id: str, text: str) -> None:
        """Adds a note of at most 2,000 characters to a trade. Notes are kept for good, with who wrote them and when."""
        note = Note(name_from(trade_id, "trade_id"), text)
        with self._writing() as work:
            add_notes(work, [note])
