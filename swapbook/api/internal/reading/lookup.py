"""Looking things up: searches, the day's market data and a counterparty's terms."""

from typing import Any

from lifecycle.payments.netting import PaymentNetting
from operations.collateral.counterparty_terms import TermsHistory
from operations.confirmations.identifiers import stored_leis
from products.core.dates.days import DAYS_IN_TABLES, iso
from reporting.sheets.market_day import MarketSheet
from reporting.sheets.search import Search
from reporting.sheets.version_sheet import VersionSheet
from swapbook.api.internal.reading.base import Reads
from valuation.exposure.collateral import CounterpartyTerms


class LookupReads(Reads):
    """What the search finds, and what its finds lead to."""

    def search(self, versions: VersionSheet, text: str, day: int | None) -> Search:
        """It reads as it is asked, so use it while the reader is open."""
        return Search(self._view, versions, text, day)

    def market_sheet(self) -> MarketSheet:
        """It reads as it is asked, so use it while the reader is open."""
        return MarketSheet(self._view)

    def counterparty_terms(self, name: str, day: int | None) -> dict[str, Any]:
        """Those that are not an annex's, by the names of the arguments of `set_counterparty`."""
        latest = self.closes.latest
        day = day or (latest.day if latest else DAYS_IN_TABLES - 1)
        terms = TermsHistory(self._view).on(day).get(name, CounterpartyTerms())
        return {
            "lei": stored_leis(self._view).get(name),
            "payment_netting": PaymentNetting(self._view).elected(name, iso(day)),
            **terms._asdict(),
        }
