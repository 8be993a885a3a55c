"""The notionals that fixings or reported balances have settled, and the events that record them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, expand
from products.core.dates.days import day_of, iso
from products.core.dates.schedule import NO_DATE
from products.families.amortisers.dates import AmortisationDates
from products.families.amortisers.legs import AmortisingLeg
from products.families.amortisers.table import table_of
from products.legs.portfolio import LegBlock
from valuation.market.market import Market, Problem
from valuation.market.notices import notices_on
from valuation.pricing.missing import missing_by_leg

_DECIMALS = 7  # takes the float noise out of a notional that is a round number


@dataclass(frozen=True)
class History:
    """One row an amortisation date. Notionals are before any resize, and NaN where data is missing."""

    is_settled: Bools
    before: Floats
    after: Floats  # of a date that is not settled: what would be left if the table retired nothing more
    is_cleaned_up: Bools
    observed: Floats  # the fixing, or the pool's balance
    observed_on: Days  # NO_DATE where there is no report


class Histories:
    def __init__(self, block: LegBlock[AmortisingLeg], dates: AmortisationDates) -> None:
        self._block, self._style, self._dates = block, block.style, dates
        self.table = table_of(block.style.amortisation_table, block.style.amortisation_lookup)
        self._notional = block.values("notional")
        self.clean_up = np.round(self._notional * block.values("clean_up", 0.0), _DECIMALS)
        self._position = expand(np.bincount(dates.leg, minlength=len(block)))[1]
        self._last: tuple[Market, History] | None = None

    def on(self, market: Market) -> History:
        if self._last is None or self._last[0] is not market:
            self._last = market, self._replayed(market)
        return self._last[1]

    def _replayed(self, market: Market) -> History:
        dates, style = self._dates, self._style
        if style.pool:
            observed, observed_on = self._reports(market)
            is_settled = (dates.day <= market.day) | (observed_on != NO_DATE)
            stated = np.minimum(observed * self._block.values("pool_share")[dates.leg], self._notional[dates.leg])
            kept = dates.scheduled
            if style.missing_balance != "scheduled":
                kept = np.full(len(stated), np.nan if style.missing_balance == "block" else 1.0)
        else:
            observed, observed_on = (
                market.snapshot.fixings(style.amortisation_index)[dates.fixing_day],
                dates.fixing_day,
            )
            is_settled, stated = dates.published <= market.published_by, np.full(len(observed), np.nan)
            kept = 1 - self.table.retired(observed)
        kept = np.where(is_settled, kept, dates.scheduled)
        before, after, is_cleaned_up = np.empty(len(kept)), np.empty(len(kept)), np.zeros(len(kept), dtype=bool)
        current = self._notional.copy()
        changes = is_settled | (kept != 1)
        steps = self._position[changes].max(initial=-1) + 1
        for position in range(steps):
            rows = np.flatnonzero(self._position == position)
            legs = dates.leg[rows]
            before[rows] = old = current[legs]
            new = np.round(np.where(np.isnan(stated[rows]), old * kept[rows], stated[rows]), _DECIMALS)
            is_cleaned_up[rows] = is_small = (new <= self.clean_up[legs]) & (new > 0)
            after[rows] = current[legs] = np.where(is_small | (old == 0), 0.0, new)
        later = self._position >= steps
        before[later] = after[later] = current[dates.leg[later]]
        return History(is_settled, before, after, is_cleaned_up, observed, observed_on)

    def _reports(self, market: Market) -> tuple[Floats, Days]:
        """For each date, the latest report since the date before it."""
        reports = [notice for notice in notices_on(market, self._style.pool or "") if notice.type == "balance"]
        days = np.array([NO_DATE, *(day_of(report.date) for report in reports)])
        balances = np.array([np.nan, *(float(report.amount or 0) for report in reports)])
        latest = np.searchsorted(days[1:], self._dates.day, side="right")
        latest[days[latest] <= self._dates.previous] = 0
        return balances[latest], days[latest]

    def used(self, market: Market, rows: Ints) -> Ints:
        """Those of the dates that are settled, and had a notional left to settle."""
        history = self.on(market)
        used: Ints = rows[history.is_settled[rows] & (history.before[rows] != 0)]
        return used

    def missing(self, market: Market, rows: Ints) -> Iterator[tuple[int, Problem]]:
        history, dates, rows = self.on(market), self._dates, self.used(market, rows)
        rows = rows[np.isnan(history.observed[rows]) & np.isnan(history.after[rows])]
        if not self._style.pool:
            yield from missing_by_leg(self._style.amortisation_index, dates.leg[rows], dates.fixing_day[rows])
            return
        for leg, previous, day in zip(*(c[rows].tolist() for c in (dates.leg, dates.previous, dates.day)), strict=True):
            message = (
                f"no balance of {self._style.pool} dated {iso(previous + 1)} to {iso(day)}, when a period starts. "
                "Load it with 'swapbook load notices', or amend missing_balance, then run eod again."
            )
            yield leg, Problem("missing_notice", message)

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        """About the date that set the current notional."""
        history, dates, pool = self.on(market), self._dates, self._style.pool
        rows = np.flatnonzero(dates.day <= market.day)
        latest: dict[int, int] = dict(zip(dates.leg[rows].tolist(), rows.tolist(), strict=True))
        shares = self._block.values("pool_share")
        for leg, row in latest.items() if pool else ():
            if history.before[row] != 0 and np.isnan(history.observed[row]):
                rule = self._style.missing_balance
                yield (
                    leg,
                    Problem("missing_notice", f"no balance of {pool} for {iso(dates.day[row])}; it follows {rule}."),
                )
            elif history.after[row] and history.observed[row] * shares[leg] > self._notional[leg] + 1:
                message = (
                    f"its share of {pool} on {iso(history.observed_on[row])} is above its notional, which caps it."
                )
                yield leg, Problem("balance_above_notional", f"{message} Check the notice and pool_share.")

    def result(self, market: Market, row: int, share: float) -> dict[str, Any] | None:
        """Of a date's event, for a trade that holds `share` of its original size."""
        history, style = self.on(market), self._style
        old, new, observed = (float(column[row]) for column in (history.before, history.after, history.observed))
        if self._dates.day[row] > market.day or new != new:
            return None
        result: dict[str, Any]
        if not style.pool:
            retired = round(float(self.table.retired(np.array([observed]))[0]), 14)
            fixing = {"index": style.amortisation_index, "fixing_date": iso(history.observed_on[row]), "rate": observed}
            result = fixing | {"retired": retired}
        elif observed == observed:
            result = {"pool": style.pool, "report_date": iso(history.observed_on[row]), "balance": observed}
        else:
            result = {"pool": style.pool, "missing_balance": style.missing_balance}
        if history.is_cleaned_up[row]:
            result["clean_up"] = True
        before = round(old * share, _DECIMALS) if old == old else None
        return result | ({"notional_before": before} if before else {}) | {"notional": round(new * share, _DECIMALS)}
