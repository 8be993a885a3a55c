"""The flows of a cash ladder as columns in memory, so that any of its numbers can be broken down by trade."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import isnan
from typing import NamedTuple, Self

import numpy as np

from lifecycle.payments.movements import movements_to_come
from lifecycle.payments.outlook import CashflowOutlook
from lifecycle.payments.settlement import standing_write_offs
from products.core.arrays import Ints, sum_by
from products.core.dates.days import day_of, iso
from products.core.errors import RefusedError, suggestion
from products.core.money import from_minor_units
from reporting.options.flows import LadderOptions
from reporting.report import Column, Report, remarked
from reporting.reports.flows.ladder import LadderFlows, bucketing, ladder_flows

PARTS = ("amount", "fixed", "projected", "cumulative")
_LAYOUT = (Column("trade_id"), Column("flows", "integer"), Column("currency"), Column("amount", "cash"))


class Breakdown(NamedTuple):
    """The trades behind one number of the ladder."""

    report: Report  # some of them, largest first
    count_all: int
    total: Decimal | None
    first_date: str | None
    last_date: str | None


@dataclass(frozen=True)
class FlowSheet:
    """Every flow after a day. It never changes, so many readers can share it."""

    day: int
    digits: dict[str, int]  # of each currency's minor unit
    trade_ids: list[str]  # and after them each movement of collateral, with its counterparty as a remark
    by_currency: dict[str, LadderFlows]  # in order of pay day, so that a bucket is one slice
    pay_days: dict[str, list[int]]  # of each currency, in order

    @classmethod
    def read(cls, outlook: CashflowOutlook) -> Self:
        trade_ids: list[str] = []
        batches: dict[str, list[LadderFlows]] = defaultdict(list)
        written_off = standing_write_offs(outlook.view, outlook.day)
        for portfolio in outlook.portfolios():
            for flows in ladder_flows(outlook, portfolio, written_off):
                # Narrow integers, since a large book has tens of millions of flows.
                trade = (flows.trade + len(trade_ids)).astype(np.int32)
                batches[flows.currency].append(flows._replace(trade=trade, pay=flows.pay.astype(np.int32)))
            trade_ids += portfolio.ids
        for payment, units in movements_to_come(outlook, written_off).items():
            row, day = (np.array([each], dtype=np.int32) for each in (len(trade_ids), day_of(payment.pay_date)))
            moved = LadderFlows(
                payment.currency, row, day, np.array([float(units)]), np.array([True]), np.array([False])
            )
            batches[payment.currency].append(moved)
            trade_ids.append(remarked(f"{payment.purpose} {payment.reference}", payment.counterparty))
        by_currency = {currency: _in_order_of_payment(own) for currency, own in batches.items()}
        pay_days = {currency: np.unique(flows.pay).tolist() for currency, flows in by_currency.items()}
        digits = {currency: outlook.view.reference.currency(currency).minor_unit for currency in by_currency}
        return cls(outlook.day, digits, trade_ids, by_currency, pay_days)

    def breakdown(
        self, currency: str, buckets: str, bucket: str | None, part: str, first: int, count: int
    ) -> Breakdown:
        """Of one cell of the ladder, or with no bucket of a currency's total. `part` is the ladder's column."""
        if part not in PARTS:
            raise RefusedError(f"{part[:60]!r} is not a column of the ladder. {suggestion(part, PARTS)}", field="part")
        if currency not in self.by_currency:
            raise RefusedError(f"nothing is to be paid in {currency[:60]!r}. {suggestion(currency, self.by_currency)}")
        flows = self.by_currency[currency]
        in_cell = _of_part(flows, self._in_bucket(currency, buckets, bucket, is_cumulative=part == "cumulative"), part)
        trade = flows.trade[in_cell]
        pay = flows.pay[in_cell]
        units = flows.units[in_cell]
        counts = np.bincount(trade, minlength=len(self.trade_ids))
        sums = sum_by(trade, units, len(self.trade_ids))
        rows = np.flatnonzero(counts)
        page = rows[np.argsort(-np.nan_to_num(np.abs(sums[rows]), nan=np.inf), kind="stable")[first : first + count]]
        listed = [(self.trade_ids[row], int(counts[row]), currency, self._cash(sums[row], currency)) for row in page]
        return Breakdown(
            report=Report("Trades", _LAYOUT, listed),
            count_all=len(rows),
            total=None if np.isnan(units).any() else self._cash(sum(map(int, sums[rows].tolist())), currency),
            first_date=iso(int(pay[0])) if len(pay) else None,
            last_date=iso(int(pay[-1])) if len(pay) else None,
        )

    def _in_bucket(self, currency: str, buckets: str, bucket: str | None, is_cumulative: bool) -> slice:
        """Of that currency's flows. If it `is_cumulative`, with those of every earlier bucket."""
        bucket_of = bucketing(LadderOptions(buckets=buckets), self.day)
        days = [day for day in self.pay_days[currency] if bucket in (None, bucket_of(day).label)]
        if not days:
            return slice(0, 0)
        pay = self.by_currency[currency].pay
        return slice(0 if is_cumulative else bisect_left(pay, days[0]), bisect_right(pay, days[-1]))

    def _cash(self, units: float, currency: str) -> Decimal | None:
        return None if isnan(units) else from_minor_units(int(units), self.digits[currency])


def _of_part(flows: LadderFlows, in_bucket: slice, part: str) -> slice | Ints:
    """Those of a bucket's flows that are in a column of the ladder."""
    if part not in ("fixed", "projected"):
        return in_bucket
    # As in the ladder, a flow that cannot be worked out is not part of what is fixed.
    is_fixed = flows.is_fixed[in_bucket] & ~np.isnan(flows.units[in_bucket])
    positions: Ints = in_bucket.start + np.flatnonzero(is_fixed if part == "fixed" else ~is_fixed)
    return positions


def _in_order_of_payment(batches: Sequence[LadderFlows]) -> LadderFlows:
    pay = np.concatenate([batch.pay for batch in batches])
    order = np.argsort(pay, kind="stable")
    return LadderFlows(
        currency=batches[0].currency,
        trade=np.concatenate([batch.trade for batch in batches])[order],
        pay=pay[order],
        units=np.concatenate([batch.units for batch in batches])[order],
        is_fixed=np.concatenate([batch.is_fixed for batch in batches])[order],
        is_undated=np.concatenate([batch.is_undated for batch in batches])[order],
    )
