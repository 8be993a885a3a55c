"""What a search finds in the store: trades, names and cash. A page gives each find its address."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from operations.confirmations.identifiers import stored_leis
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record
from persistence.queries.label_queries import labels_by_version
from persistence.queries.market_history import curves_quoted_between
from persistence.queries.market_queries import fixed_indices, latest_quote_day
from persistence.queries.payment_search import flows_of_amount, records_mentioning
from persistence.queries.trade_queries import latest_versions
from products.core.dates.days import DAYS_IN_TABLES, day_of, iso, parse_date
from products.core.notation import parse_amount
from products.labels import ENTITY, INDEX, REFERENCES
from reporting.sheets.names import TradedNames, folded, has_words, index_family, is_of_family, words_of
from reporting.sheets.trade_list import TradeFilter, TradeList
from reporting.sheets.version_sheet import VersionSheet

SHORTEST_BANK_REFERENCE = 4
_DAYS_OF_CURVES = 31  # a curve that has had no quote for longer is not offered
_HEADLINE = ("trade_id", "product", "counterparty", "currency", "booked_notional", "end")
_REFERENCES_OF_A_TRANSFER = ("transfer_id", "uetr", "message_id", "reference")


class FoundTrade(NamedTuple):
    trade_id: str
    product: str
    counterparty: str
    currency: str
    notional: float | None
    end: str | None
    is_cancelled: bool
    subjects: list[str]  # its indices and entities
    references: dict[str, str]  # by kind, those that the search matched


class FoundFlow(NamedTuple):
    trade_id: str
    leg: int
    due_date: str
    pay_date: str
    counterparty: str
    currency: str
    amount: Decimal


class FoundTransfer(NamedTuple):
    """A payment that was sent to the bank."""

    transfer_id: str
    pay_date: str
    counterparty: str
    currency: str
    amount: Decimal  # negative, as we pay it
    reference: str  # that the search matched


class Search:
    """One search of one view. With a `day`, trades that were dealt later are left out."""

    def __init__(self, view: View, versions: VersionSheet, text: str, day: int | None) -> None:
        self._view = view
        self._versions = versions
        self._day = day
        self._traded = TradedNames(view, versions)
        self.words = words_of(text, field="q")
        self.text = " ".join(self.words)

    def exact_trade(self) -> str | None:
        """The trade with just this id, as typed or in capitals."""
        spellings = [self.text, self.text.upper()]
        booked = latest_versions(self._view, spellings)
        return next((trade_id for trade_id in spellings if trade_id in booked), None)

    def trades(self, most: int) -> list[FoundTrade]:
        """Those that the blotter's search finds: any with just this id, and then the last recorded."""
        versions = self._versions
        rows = TradeList(self._view, versions, TradeFilter(search=self.text), self._day).last_recorded(most)
        if exact := self.exact_trade():
            first = TradeList(self._view, versions, TradeFilter(trade=exact), self._day).last_recorded(1)
            rows = np.concatenate([first, np.setdiff1d(rows, first, assume_unique=True)])[:most]
        sequences = versions.sequence[rows].tolist()
        labels = labels_by_version(self._view, sequences)
        columns = (versions.cells(name, rows) for name in _HEADLINE)
        trades = []
        for sequence, is_cancelled, *headline in zip(sequences, versions.is_cancelled[rows], *columns, strict=True):
            trade_id, product, counterparty, currency, notional, end = headline
            subjects = [text for kind, text in labels[sequence] if kind not in REFERENCES]
            references = {kind: text for kind, text in labels[sequence] if kind in REFERENCES and self.matches(text)}
            terms = product, counterparty, currency, notional, end
            trades.append(FoundTrade(trade_id, *terms, bool(is_cancelled), subjects, references))
        return trades

    def matches(self, name: str) -> bool:
        return has_words(name, self.words)

    def is_exactly(self, name: str) -> bool:
        return folded(name) == folded(self.text)

    def _among(self, names: Iterable[str], family: str | None = None) -> list[str]:
        """The shortest first, since it is the closest."""
        meant = {name for name in names if self.matches(name) or is_of_family(name, family)}
        return sorted(meant, key=lambda name: (len(name), name))

    def counterparties(self) -> list[str]:
        """By name, or by the whole of an LEI."""
        by_lei = [name for name, lei in stored_leis(self._view).items() if self.is_exactly(lei)]
        return list(dict.fromkeys([*by_lei, *self._among(self._traded.by_kind["counterparty"])]))

    def books(self) -> list[str]:
        return self._among(self._traded.by_kind["book"])

    def traded_indices(self) -> list[str]:
        return self._among(self._traded.by_kind[INDEX], index_family(self.text))

    def fixed_indices(self) -> list[str]:
        return self._among(fixed_indices(self._view), index_family(self.text))

    def curves(self) -> list[str]:
        day = latest_quote_day(self._view, self._day or DAYS_IN_TABLES - 1)
        quoted = curves_quoted_between(self._view, day - _DAYS_OF_CURVES, day) if day else ()
        return self._among(quoted, index_family(self.text))

    def entities(self) -> list[str]:
        """Those that are traded. One that is only quoted is found as its curve."""
        return self._among(self._traded.by_kind[ENTITY])

    @property
    def amount(self) -> Decimal | None:
        """Without its sign, if the search is one: 1,234.50 or 2.5m."""
        digits = self.text.replace(",", "").lstrip("+-")
        if digits.startswith("0") and not digits.startswith("0."):
            return None
        try:
            return abs(parse_amount(digits)) or None
        except ValueError:
            return None

    @property
    def date(self) -> str | None:
        """If the search is one."""
        try:
            return iso(day_of(parse_date(self.text)))
        except ValueError:
            return None

    def flows(self, most: int) -> list[FoundFlow]:
        """Single flows of just this amount, that a close has issued."""
        rows = flows_of_amount(self._view, self.amount, most) if self.amount else []
        return [FoundFlow._make((*flow, Decimal(units).scaleb(-places))) for *flow, units, places in rows]

    def transfers(self) -> Iterator[FoundTransfer]:
        """By our references for it, or by the bank's."""
        if len(self.text) < SHORTEST_BANK_REFERENCE:
            return
        matched = {}
        for transfer_id, _, body in records_mentioning(self._view, "bank_transfer", self.text):
            references = (body.get(field) or "" for field in _REFERENCES_OF_A_TRANSFER)
            matched[transfer_id] = next(filter(self.matches, references), None)
        for transfer_id, _, body in records_mentioning(self._view, "bank_transfer_progress", self.text):
            if self.matches(body.get("bank_reference", "")):
                matched[transfer_id] = body["bank_reference"]
        for transfer_id, reference in matched.items():
            if reference:
                sent = stored_record(self._view, "bank_transfer", transfer_id)
                payment = sent["pay_date"], sent["counterparty"], sent["currency"], -Decimal(sent["amount"])
                yield FoundTransfer(transfer_id, *payment, reference)

    def receipts(self) -> Iterator[tuple[str, str, int]]:
        """The bank's reference, the payment's name and the journal entry of each credit that was advised."""
        if len(self.text) < SHORTEST_BANK_REFERENCE:
            return
        for name, sequence, payment in records_mentioning(self._view, "advised_receipt", self.text):
            reference = name.split(" ", 3)[-1]  # after its date, currency and amount
            if self.matches(reference):
                yield reference, payment, sequence
