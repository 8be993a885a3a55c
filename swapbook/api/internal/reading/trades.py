"""Reading trades: their terms, versions and flows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from booking.instructions import Instruction
from booking.post_trade import offers
from booking.post_trade.history import TradeHistory
from events.entries.trades import TradeEvent
from lifecycle.market.markets import Markets
from lifecycle.payments.outlook import CashflowOutlook
from operations.controls.confirmation_ages import Ageing
from persistence.journal.chain import Entry
from persistence.queries.confirmation_queries import confirmations_of
from persistence.queries.page_queries import latest_trade_entries
from persistence.queries.trade_queries import Selection, latest_versions, party_names, version_chunks, version_entries
from products.core.dates.days import iso
from products.core.operations import Argument
from products.families.credit.legs import CreditLeg
from products.registry import ticket_type
from reporting.audit.journal import diff_report, history_report
from reporting.audit.lineage import lineage_report
from reporting.charts import Svg
from reporting.report import Column, Report, columns
from reporting.reports.confirmations.notes import notes_report
from reporting.reports.confirmations.statuses import ConfirmationRow, confirmation_rows
from reporting.reports.flows.cashflows import cashflows_report
from reporting.sheets.blotter import Blotter, blotter_page, trade_list
from reporting.sheets.market_data import payment_fixings
from reporting.sheets.trade_life import TradeLife, trade_life
from reporting.sheets.trade_list import TradeFilter, TradeList
from reporting.sheets.trade_sheet import pv_charts
from reporting.sheets.version_sheet import VersionSheet
from swapbook.api.internal.reading.base import Reads


class StoredVersion(NamedTuple):
    """One version of a trade, with the journal entry that made it."""

    entry: Entry
    version: int
    is_cancelled: bool
    terms: dict[str, Any]


class FlowDetail(NamedTuple):
    """What one leg pays on one day, and the fixings behind that."""

    flows: Report
    own_fixings: Report
    other_fixings: Report  # that the trade uses, and that no one payment accounts for


def _stored_version(entry: Entry) -> StoredVersion:
    trade = entry.event_as(TradeEvent).trade
    return StoredVersion(entry, trade["version"], trade.get("cancelled", False), trade["terms"])


class TradeReads(Reads):
    """The blotter, and all that is known of one trade."""

    def party_names(self, role: Literal["book", "counterparty"]) -> list[str]:
        return party_names(self._view, role)

    def is_trade_or_party(self, name: str) -> bool:
        is_party = name in self.party_names("book") or name in self.party_names("counterparty")
        return is_party or bool(latest_versions(self._view, [name]))

    def check(self, selection: Selection) -> None:
        """Refuses a trade, book or counterparty that the store does not know."""
        selection.check(self._view)

    def count_trades(self, selection: Selection) -> int:
        return sum(len(chunk) for chunk in version_chunks(self._view, selection))

    def version_sheet(self, earlier: VersionSheet) -> VersionSheet:
        """That sheet, with any versions that this reader has and it lacks."""
        return earlier.caught_up_with(self._view)

    def trade_list(self, versions: VersionSheet, wanted: TradeFilter, day: int | None) -> TradeList:
        """It reads as it is asked, so use it while the reader is open."""
        return trade_list(self._view, versions, wanted, day)

    def blotter_of(self, trade_id: str, day: int | None) -> Blotter:
        """Of one trade. It has no row if the trade is unknown, or was dealt after the day."""
        versions = VersionSheet.of_trade(self._view, trade_id)
        return blotter_page(TradeList(self._view, versions, TradeFilter(), day), None, "trade_id", slice(None))

    def latest_versions(
        self, *, book: Sequence[str], counterparty: Sequence[str], product: Sequence[str], after: str, most: int
    ) -> list[StoredVersion]:
        """Of the trades whose ids come after `after`, in order of id."""
        for name in product:
            ticket_type(name)  # refuses an unknown one
        self.check(Selection(None, book, counterparty))
        filters = {"book": book, "counterparty": counterparty, "product": product}
        matching = {name: values for name, values in filters.items() if values}
        return [_stored_version(entry) for entry in latest_trade_entries(self._view, matching, after, most)]

    def versions(self, trade_id: str) -> list[StoredVersion]:
        """Oldest first."""
        return [_stored_version(entry) for entry in version_entries(self._view, trade_id)]

    def history(self, trade_id: str) -> TradeHistory:
        """The trade's booking, the instructions since, and its terms now."""
        return TradeHistory.of(self._view, trade_id)

    def offered(self, history: TradeHistory) -> list[str]:
        """The operations that suit the trade as it stands, in the order of a menu."""
        return list(offers.offered(history))

    def arguments_for(self, kind: type[Instruction], history: TradeHistory) -> tuple[Argument, ...]:
        """Those of an instruction's arguments that apply to the trade. An exercise's are up to the product's rules."""
        return offers.arguments_for(kind, history.trade)

    def amendable(self, history: TradeHistory) -> list[offers.AmendableField]:
        return offers.amendable(history, Markets(self._view))

    def reference_entity(self, history: TradeHistory) -> str | None:
        """The name that a single-name credit default swap is on."""
        return next((leg.entity for leg in history.trade.legs_of(CreditLeg)), None)

    def confirmation(self, trade_id: str, day: int | None) -> ConfirmationRow | None:
        """Aged to the day. A cancelled trade has none."""
        selection = Selection(trade_id)
        ageing = Ageing(self._view, CashflowOutlook(self._view, selection, day).day)
        return next(iter(confirmation_rows(self._view, ageing, selection)), None)

    def confirmation_statuses(self, trade_ids: Sequence[str]) -> Report:
        """Where these trades' confirmations stand. One that is cancelled, or was never booked, is left out."""
        layout = [Column("trade_id"), Column("version", "integer"), *columns("text", "product counterparty book")]
        layout += [Column("trade_date", "date"), Column("confirmation")]
        rows = [
            (each.trade_id, each.version, each.product, each.counterparty, each.book, each.trade_date, each.status)
            for _, each in sorted(confirmations_of(self._view, list(trade_ids)).items())
        ]
        return Report("Confirmations", layout, rows)

    def notes(self, trade_id: str) -> Report:
        return notes_report(self._view, Selection(trade_id))

    def timeline(self, trade_id: str) -> Report:
        return history_report(self._view, trade_id)

    def life(self, history: TradeHistory, day: int | None) -> TradeLife:
        return trade_life(self._view, history.trade, day)

    def differences(self, trade_id: str, before: int, after: int) -> Report:
        return diff_report(self._view, trade_id, before, after)

    def lineage(self, trade_id: str, day: int | None) -> Report:
        return lineage_report(self._view, trade_id, day)

    def pv_charts(self, trade_id: str, day: int | None) -> list[Svg]:
        return pv_charts(self._view, trade_id, day)

    def cashflows(self, trade_id: str, day: int | None) -> Report:
        return cashflows_report(CashflowOutlook(self._view, Selection(trade_id), day))

    def flow_detail(self, trade_id: str, leg: int, due_day: int, day: int | None) -> FlowDetail:
        projection = CashflowOutlook(self._view, Selection(trade_id), day)
        flows = cashflows_report(projection)
        leg_at = flows.names.index("leg")
        due_at = flows.names.index("due_date")
        rows = [row for row in flows.rows if row[leg_at] == leg and row[due_at] == iso(due_day)]
        return FlowDetail(replace(flows, rows=rows), *payment_fixings(projection, leg, due_day))
