"""Creating and opening a store."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Self

from operations.adoption.notices import outstanding_corrections
from persistence.admin import copying
from persistence.store import Store
from products.core.errors import RefusedError
from swapbook.api.access import AccessMethods
from swapbook.api.adoption import AdoptionMethods
from swapbook.api.approvals import ApprovalMethods
from swapbook.api.archive import ArchiveMethods
from swapbook.api.argument_types import File
from swapbook.api.base import Progress, location_from, user_from
from swapbook.api.breaks import BreakMethods
from swapbook.api.closing import ClosingMethods
from swapbook.api.confirmations import ConfirmationMethods
from swapbook.api.counterparties import CounterpartyMethods
from swapbook.api.credit import CreditMethods
from swapbook.api.curves import CurveMethods
from swapbook.api.feed import FeedMethods
from swapbook.api.limits import LimitMethods
from swapbook.api.market_data import MarketDataMethods
from swapbook.api.new_trades import NewTradeMethods
from swapbook.api.queue import QueueMethods
from swapbook.api.reconciling import ReconcilingMethods
from swapbook.api.reports import ReportMethods
from swapbook.api.scheduling import SchedulingMethods
from swapbook.api.settlement import SettlementMethods
from swapbook.api.signing_off import SignOffMethods
from swapbook.api.transitions import TransitionMethods
from swapbook.api.webhooks import WebhookMethods


class Swapbook(
    SchedulingMethods,
    MarketDataMethods,
    CurveMethods,
    NewTradeMethods,
    CreditMethods,
    TransitionMethods,
    AdoptionMethods,
    CounterpartyMethods,
    LimitMethods,
    ConfirmationMethods,
    ClosingMethods,
    SettlementMethods,
    SignOffMethods,
    ReportMethods,
    ReconcilingMethods,
    BreakMethods,
    QueueMethods,
    ApprovalMethods,
    AccessMethods,
    FeedMethods,
    WebhookMethods,
    ArchiveMethods,
):
    """An open store. Each method is one transaction, and one that raises RefusedError has written nothing."""

    @property
    def location(self) -> str:
        """The store's file or URL, without any password."""
        return str(self._store.database)

    @property
    def sequence(self) -> int:
        """The journal's latest entry. Pass it as `known_at` to see the store as it is now."""
        with self._reading() as view:
            return view.known_at

    def backup(self, to: File, *, unchecked: bool = False, checkpoint: str | None = None) -> None:
        """Copies the store to a new SQLite file or an empty PostgreSQL database, while others may write.

        It is verified first, and a damaged store is refused, unless the copy is to be `unchecked`. With a
        `checkpoint`, which a full `audit_verify` gave, only what follows that is verified.
        """
        if unchecked and checkpoint is not None:
            raise RefusedError("give `unchecked` or `checkpoint`, and not both.", field="checkpoint")
        if not unchecked:
            self._progress("Verifying")
            copying.refuse_if_damaged(self._store.database, checkpoint)
        copying.back_up(self._store.database, os.fspath(to), even_if_damaged=unchecked)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def open(
    db: File | None = None, *, user: str | None = None, progress: Progress | None = None, parse_dates: bool = False
) -> Swapbook:
    """Opens a SQLite file or a postgresql:// URL; by default $SWAPBOOK_DB, and then ./swapbook.db.

    With `parse_dates`, the frames that it gives have their dates as datetime64, and not as ISO text.
    """
    name = user_from(user)
    return Swapbook(Store.open(location_from(db)), name, progress, parse_dates)


def init(
    db: File | None = None,
    *,
    base_currency: str = "USD",
    user: str | None = None,
    progress: Progress | None = None,
    parse_dates: bool = False,
) -> Swapbook:
    """Creates a store, and opens it."""
    name = user_from(user)
    return Swapbook(Store.create(location_from(db), base_currency.strip().upper(), name), name, progress, parse_dates)


def upgrade(db: File | None = None, *, backup: File | None = None) -> copying.UpgradeResult:
    """Brings a store to this release's format, after copying it to `backup` or to a dated file.

    It moves no flow. The result lists the rules that have been corrected since, which the store may adopt.
    """
    result = copying.upgrade(location_from(db), Path(backup) if backup else None)
    if result.backup is None:
        return result
    store = Store.open(location_from(db))
    try:
        with store.reading(None) as view:
            return replace(result, corrections=tuple(outstanding_corrections(view)))
    finally:
        store.close()
