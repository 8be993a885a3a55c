"""The flows of a cash ladder as columns in memory, so that any of its numbers can be broken down by trade."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from lifecycle.payments.outlook import Outlook
from products.core.arrays import sum_by
from products.core.dates.days import iso
from products.core.errors import RefusedError, suggestion
from products.core.money import from_minor_units
from reporting.options.flows import LadderOptions
from reporting.report import Column, Report, columns
from reporting.reports.flows.ladder import LadderFlows, bucketing, ladder_flows

PARTS = ("amount", "fixed", "projected", "cumulative")


class Breakdown(NamedTuple):
    report: Report  # some of the trades, largest first
    count_all: int
    total: Decimal | None
    first_date: str | None
    last_date: str | None


@dataclass(frozen=True)
class FlowSheet:
    day: int
    digits: dict[str, int]  # of each currency's minor unit
    trade_ids: list[str]
    by_currency: dict[str, LadderFlows]

    @classmethod
    def read(cls, outlook: Outlook) -> "FlowSheet":
        ids, batches = list[str](), dict[str, list[LadderFlows]]()
        for portfolio in outlook.portfolios():
            for flows in ladder_flows(outlook, portfolio):
                narrow = flows._replace(trade=(flows.trade + len(ids)).astype(np.int32), pay=flows.pay.astype(np.int32))
                batches.setdefault(flows.currency, []).append(narrow)
            ids += portfolio.ids
        joined = {
            currency: LadderFlows(currency, *map(np.concatenate, zip(*(f[1:] for f in parts), strict=True)))
            for currency, parts in batches.items()
        }
        digits = {currency: outlook.view.reference.currency(currency).minor_unit for currency in joined}
        return cls(outlook.day, digits, ids, joined)

    def breakdown(
        self, currency: str, buckets: str, bucket: str | None, part: str, first: int, count: int
    ) -> Breakdown:
        """Of one cell of the ladder, or with no bucket of a currency's total."""
        if part not in PARTS:
            raise RefusedError(f"part: {part[:60]!r} is not a column of the ladder. {suggestion(part, PARTS)}")
        if currency not in self.by_currency:
            raise RefusedError(f"nothing is to be paid in {currency[:60]!r}. {suggestion(currency, self.by_currency)}")
        _, trade, pay, units, is_fixed = self.by_currency[currency]
        bucket_of = bucketing(LadderOptions(buckets=buckets), self.day)
        days = [day for day in np.flatnonzero(np.bincount(pay)).tolist() if bucket in (None, bucket_of(day).label)]
        kept = (pay >= (0 if part == "cumulative" else min(days, default=0))) & (pay <= max(days, default=0))
        if part in ("fixed", "projected"):
            # As in the ladder, a flow that cannot be worked out is not part of what is fixed.
            kept &= (is_fixed & ~np.isnan(units)) == (part == "fixed")
        trade, pay, units = trade[kept], pay[kept], units[kept]
        counts, sums = np.bincount(trade, minlength=len(self.trade_ids)), sum_by(trade, units, len(self.trade_ids))
        rows = np.flatnonzero(counts)
        shown = rows[np.argsort(-np.nan_to_num(np.abs(sums[rows]), nan=np.inf), kind="stable")[first : first + count]]
        listed = [(self.trade_ids[r], int(counts[r]), currency, self._cash(sums[r], currency)) for r in shown]
        layout = [Column("trade_id"), Column("flows", "integer"), Column("currency"), *columns("cash", "amount")]
        total = None if np.isnan(units).any() else self._cash(sum(map(int, sums[rows].tolist())), currency)
        span = (iso(int(pay.min())), iso(int(pay.max()))) if len(pay) else (None, None)
        return Breakdown(Report("Trades", layout, listed), len(rows), total, *span)

    def _cash(self, units: float, currency: str) -> Decimal | None:
        return from_minor_units(int(units), self.digits[currency]) if units == units else None
