"""The notionals that fixings or reported balances have settled, and the events that record them."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

import numpy as np

from events.lifecycle.interest import (
    AmortisationResult,
    IndexAmortisation,
    PathDependentStep,
    PoolAmortisation,
    UnreportedPoolAmortisation,
)
from products.core.arrays import Bools, Days, Floats, Ints, expand
from products.core.dates.days import day_of, iso
from products.core.dates.schedule import NO_DATE
from products.families.amortisers.dates import AmortisationDates
from products.families.amortisers.legs import AmortisingLeg
from products.families.amortisers.table import table_of
from products.legs.block import LegBlock
from valuation.market.market import Market, ValuationProblem
from valuation.market.notices import notices_on
from valuation.pricing.missing import missing_by_leg

_DECIMALS = 7  # takes the float noise out of a notional that is a round number


@dataclass(frozen=True)
class NotionalHistory:
    """The notional at each amortisation date. It is before any resize, and NaN where data is missing."""

    is_settled: Bools
    before: Floats
    after: Floats  # of a date that is not settled: what would be left if the table retired nothing more
    is_cleaned_up: Bools
    observed: Floats  # the fixing, or the pool's balance
    observed_on: Days  # NO_DATE where there is no report


class _Amortisations(NamedTuple):
    """What each date's fixing or report says, whatever the dates before it did."""

    is_settled: Bools
    observed: Floats
    observed_on: Days
    stated: Floats  # the new notional, where a report gives it; otherwise NaN
    kept: Floats  # the share of the old notional that is left, where none is stated


class NotionalReplay:
    """Rebuilds a block's notionals from fixings or reported balances, so a correction reaches every later one."""

    def __init__(self, block: LegBlock[AmortisingLeg], dates: AmortisationDates) -> None:
        self._block = block
        self._style = block.style
        self._dates = dates
        self.table = table_of(block.style.amortisation_table, block.style.amortisation_lookup)
        self._notional = block.values("notional")
        self.clean_up = np.round(self._notional * block.values("clean_up", 0.0), _DECIMALS)
        _, self._position = expand(np.bincount(dates.leg, minlength=len(block)))  # of each date within its leg
        self._last: tuple[Market, NotionalHistory] | None = None

    def on(self, market: Market) -> NotionalHistory:
        if self._last is None or self._last[0] is not market:
            self._last = market, self._replayed(market)
        return self._last[1]

    def _replayed(self, market: Market) -> NotionalHistory:
        dates = self._dates
        rule = self._by_pool(market) if self._style.pool else self._by_index(market)
        kept = np.where(rule.is_settled, rule.kept, dates.scheduled)
        before = np.empty(len(kept))
        after = np.empty(len(kept))
        is_cleaned_up = np.zeros(len(kept), dtype=bool)
        current = self._notional.copy()
        # Every leg's first date is taken together, then every leg's second, and so on while any notional changes.
        may_change = rule.is_settled | (kept != 1)
        steps = self._position[may_change].max(initial=-1) + 1
        for position in range(steps):
            rows = np.flatnonzero(self._position == position)
            legs = dates.leg[rows]
            before[rows] = old = current[legs]
            stated = rule.stated[rows]
            new = np.round(np.where(np.isnan(stated), old * kept[rows], stated), _DECIMALS)
            is_cleaned_up[rows] = (new <= self.clean_up[legs]) & (new > 0)
            after[rows] = current[legs] = np.where(is_cleaned_up[rows] | (old == 0), 0.0, new)
        later = self._position >= steps
        before[later] = after[later] = current[dates.leg[later]]
        return NotionalHistory(rule.is_settled, before, after, is_cleaned_up, rule.observed, rule.observed_on)

    def _by_index(self, market: Market) -> _Amortisations:
        dates = self._dates
        fixings = market.snapshot.fixings(self._style.amortisation_index)[dates.fixing_day]
        return _Amortisations(
            is_settled=dates.published <= market.published_by,
            observed=fixings,
            observed_on=dates.fixing_day,
            stated=np.full(len(fixings), np.nan),
            kept=1 - self.table.retired(fixings),
        )

    def _by_pool(self, market: Market) -> _Amortisations:
        dates = self._dates
        balances, reported_on = self._reports(market)
        match self._style.missing_balance:
            case "scheduled":
                kept = dates.scheduled
            case "block":
                kept = np.full(len(balances), np.nan)
            case _:
                kept = np.ones(len(balances))
        return _Amortisations(
            is_settled=(dates.day <= market.day) | (reported_on != NO_DATE),
            observed=balances,
            observed_on=reported_on,
            stated=np.minimum(balances * self._block.values("pool_share")[dates.leg], self._notional[dates.leg]),
            kept=kept,
        )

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

    def missing(self, market: Market, rows: Ints) -> Iterator[tuple[int, ValuationProblem]]:
        history = self.on(market)
        dates = self._dates
        rows = self.used(market, rows)
        rows = rows[np.isnan(history.observed[rows]) & np.isnan(history.after[rows])]
        if not self._style.pool:
            yield from missing_by_leg(self._style.amortisation_index, dates.leg[rows], dates.fixing_day[rows])
            return
        for row in rows.tolist():
            first = iso(dates.previous[row] + 1)
            last = iso(dates.day[row])
            message = (
                f"no balance of {self._style.pool} dated {first} to {last}, when a period starts. "
                "Load it with `load_notices()`, or amend missing_balance, then run eod again."
            )
            yield int(dates.leg[row]), ValuationProblem("missing_notice", message)

    def alerts(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        """Where the report that should have set a pool's current notional is missing, or is too large."""
        history = self.on(market)
        dates = self._dates
        pool = self._style.pool
        if not pool:
            return
        rows = np.flatnonzero(dates.day <= market.day)
        latest: dict[int, int] = dict(zip(dates.leg[rows].tolist(), rows.tolist(), strict=True))
        shares = self._block.values("pool_share")
        for leg, row in latest.items():
            if history.before[row] != 0 and np.isnan(history.observed[row]):
                message = f"no balance of {pool} for {iso(dates.day[row])}; it follows {self._style.missing_balance}."
                yield leg, ValuationProblem("missing_notice", message)
            elif history.after[row] and history.observed[row] * shares[leg] > self._notional[leg] + 1:
                message = (
                    f"its share of {pool} on {iso(history.observed_on[row])} is above its notional, which caps it. "
                    "Check the notice and pool_share."
                )
                yield leg, ValuationProblem("balance_above_notional", message)

    def result(self, market: Market, row: int, share: float) -> AmortisationResult | None:
        """What a date's event records, for a trade that holds `share` of its original size. None until it is known."""
        history = self.on(market)
        style = self._style
        old = float(history.before[row])
        new = float(history.after[row])
        observed = float(history.observed[row])
        if self._dates.day[row] > market.day or isnan(new):
            return None
        step = _step(old * share, new * share, bool(history.is_cleaned_up[row]))
        if not style.pool:
            retired = round(float(self.table.retired(np.array([observed]))[0]), 14)
            fixing_date = iso(history.observed_on[row])
            return IndexAmortisation(
                index=style.amortisation_index, fixing_date=fixing_date, rate=observed, retired=retired, **step
            )
        if isnan(observed):
            return UnreportedPoolAmortisation(pool=style.pool, missing_balance=style.missing_balance, **step)
        return PoolAmortisation(pool=style.pool, report_date=iso(history.observed_on[row]), balance=observed, **step)


def _step(old: float, new: float, is_cleaned_up: bool) -> PathDependentStep:
    """The keys are in the order in which they are stored."""
    step: PathDependentStep = {"notional": round(new, _DECIMALS)}
    notional_before = round(old, _DECIMALS)
    if notional_before and not isnan(notional_before):
        step = {"notional_before": notional_before, **step}
    if is_cleaned_up:
        step = {"clean_up": True, **step}
    return step
